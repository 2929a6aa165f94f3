import { BoundedCache } from '../bounded-cache';

export const DAY_MS = 86_400_000;
/** The maximum of a Date, in epoch milliseconds. */
export const LAST_INSTANT = 8.64e15;
const MAX_CACHED_DAYS = 20_000;

/** An IANA time zone. A "wall time" is what a clock there shows, in milliseconds, as if it were UTC. */
export class TimeZone {
  private static readonly byName = new BoundedCache((name) => TimeZone.create(name));
  private readonly dayStartOffsets = new BoundedCache(
    (day: number) => this.lookUpOffset(day * DAY_MS),
    MAX_CACHED_DAYS,
  );

  private constructor(readonly name: string) {}

  /** Returns `undefined` if no zone has that name. */
  static named(name: string): TimeZone | undefined {
    return TimeZone.byName.get(name);
  }

  private static create(timeZone: string): TimeZone | undefined {
    try {
      // Cache entries store this canonical name. `Temporal` would keep an alias as it is written.
      return new TimeZone(new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone);
    } catch {
      return undefined;
    }
  }

  /** The UTC offset in milliseconds. A lookup is slow, so offsets are cached by day, except on a day when they change. */
  offsetAt(instant: number): number {
    if (this.name === 'UTC') return 0;
    const day = Math.floor(instant / DAY_MS);
    const offset = this.dayStartOffsets.get(day);
    return offset === this.dayStartOffsets.get(day + 1) ? offset : this.lookUpOffset(instant);
  }

  /** A wall time that the clocks skip falls after the change. One that occurs twice means its first occurrence. */
  toInstant(wall: number): number {
    const offset = this.offsetAt(wall - DAY_MS);
    if (offset === this.offsetAt(wall + DAY_MS)) return wall - offset;
    return toZoned(wall, 'UTC').toPlainDateTime().toZonedDateTime(this.name).epochMilliseconds;
  }

  private lookUpOffset(instant: number): number {
    return toZoned(Math.min(instant, LAST_INSTANT), this.name).offsetNanoseconds / 1e6;
  }
}

function toZoned(instant: number, zoneName: string): Temporal.ZonedDateTime {
  return Temporal.Instant.fromEpochMilliseconds(instant).toZonedDateTimeISO(zoneName);
}

export const UTC = TimeZone.named('UTC') as TimeZone;
