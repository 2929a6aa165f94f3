import { DAY_MS, TimeZone } from './time-zone';

// An offset's + arrives as a space if the URL did not escape it. A database may give an offset in whole hours.
const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?(Z|[+ -]\d\d(?::?\d\d)?)?)?$/i;
/** The suffixes that `Temporal` writes (RFC 9557): a time zone, as in `[Europe/Berlin]`, and a calendar. */
const ANNOTATIONS = /^(?:\[!?([\w/+:-]+)\])?(?:\[!?u-ca=[\w-]+\])?$/;

export interface IsoTime {
  readonly day: string;
  readonly hasTime: boolean;
  /** The date and time as written, in milliseconds, as if they were UTC. */
  readonly wall: number;
  /** The UTC offset in milliseconds, or `undefined` if the text has none. */
  readonly offset: number | undefined;
  /** Whether the text names a time zone. */
  readonly hasZone?: boolean;
  /** The nanoseconds past the last whole millisecond. */
  readonly nanoseconds: number;
  /** The number of digits after the point, including zeros. */
  readonly fractionDigits: number;
}

const JSON_TIME = /^\d{4}-\d\d-\d\dT(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/;
const MAX_CACHED_DAYS = 20_000;
const DAYS_OF_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const dayTexts = new Map<number, string>();

const digitCode = (value: number, unit: number, base = 10): number =>
  48 + (((value / unit) | 0) % base);

/** A faster `toISOString()`, for the many times in an export. `ending` replaces its `Z`. */
export function toIsoText(instant: number, ending = 'Z'): string {
  const day = Math.floor(instant / DAY_MS);
  let dayText = dayTexts.get(day);
  if (dayText === undefined) {
    if (dayTexts.size >= MAX_CACHED_DAYS) dayTexts.clear();
    dayTexts.set(day, (dayText = new Date(instant).toISOString().slice(0, -13)));
  }
  const ms = (instant - day * DAY_MS) | 0;
  // prettier-ignore
  const clock = String.fromCharCode(
    digitCode(ms, 36_000_000), digitCode(ms, 3_600_000), 58,
    digitCode(ms, 600_000, 6), digitCode(ms, 60_000), 58,
    digitCode(ms, 10_000, 6), digitCode(ms, 1000), 46,
    digitCode(ms, 100), digitCode(ms, 10), digitCode(ms, 1),
  );
  return dayText + clock + ending;
}

/** Quickly parses what `toISOString()` wrote. Rare dates, such as 29 February, give `undefined` like other text. */
export function parseIsoInstant(text: string): number | undefined {
  if (!JSON_TIME.test(text)) return undefined;
  const pairAt = (at: number): number =>
    (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
  const year = pairAt(0) * 100 + pairAt(2);
  const month = pairAt(5) - 1;
  const day = pairAt(8);
  if (year < 100 || day < 1 || day > (DAYS_OF_MONTH[month] ?? 0)) return undefined;
  const seconds = (pairAt(11) * 60 + pairAt(14)) * 60 + pairAt(17);
  return Date.UTC(year, month, day) + seconds * 1000 + pairAt(20) * 10 + text.charCodeAt(22) - 48;
}

export function parseIsoTime(text: string): IsoTime | undefined {
  if (text.endsWith(']')) return parseAnnotatedTime(text);
  const [, day, time, seconds = '00', fraction = '', zone] = ISO_TIME.exec(text) ?? [];
  // `new Date` would take 30 February for a day in March.
  if (day === undefined || new Date(day).toJSON()?.slice(0, 10) !== day) return undefined;
  const digits = fraction.padEnd(9, '0');
  const wall = Date.parse(`${day}T${time ?? '00:00'}:${seconds}.${digits.slice(0, 3)}Z`);
  const offset = zone === undefined ? undefined : parseOffset(zone);
  if (Number.isNaN(wall) || Number.isNaN(offset)) return undefined;
  return {
    day,
    hasTime: time !== undefined,
    wall,
    offset,
    nanoseconds: +digits.slice(3),
    fractionDigits: fraction.length,
  };
}

function parseAnnotatedTime(text: string): IsoTime | undefined {
  const index = text.indexOf('[');
  const annotations = ANNOTATIONS.exec(text.slice(index));
  const time = annotations ? parseIsoTime(text.slice(0, index)) : undefined;
  const zoneName = annotations?.[1];
  if (!time || zoneName === undefined) return time;
  const zone = TimeZone.named(zoneName);
  if (!zone || !time.hasTime) return undefined;
  const { wall, offset: written } = time;
  const offset =
    written === undefined ? wall - zone.toInstant(wall) : zone.offsetAt(wall - written);
  // `Temporal` rounds a historical offset to minutes. Any larger difference means that the written offset is intended.
  const isZoneOffset = written === undefined || Math.abs(offset - written) <= 30_000;
  return { ...time, offset: isZoneOffset ? offset : written, hasZone: true };
}

/** The digits that follow the milliseconds in an ISO time: none, three or six. */
export function formatSubmilliseconds(nanoseconds: number): string {
  return nanoseconds === 0 ? '' : String(nanoseconds).padStart(6, '0').replace(/000$/, '');
}

function parseOffset(zone: string): number {
  const digits = zone.replace(/\D/g, '').padEnd(4, '0');
  const [hours, minutes] = [+digits.slice(0, 2), +digits.slice(2)];
  if (hours > 23 || minutes > 59) return NaN;
  return (zone.startsWith('-') ? -60_000 : 60_000) * (hours * 60 + minutes);
}

/** Converts to epoch milliseconds. A time without an offset is read in `zone`. */
export function toInstant({ wall, offset }: IsoTime, zone: TimeZone): number {
  return offset === undefined ? zone.toInstant(wall) : wall - offset;
}

/** Whether a date is the first instant of a day in the server's zone. Where clocks skip midnight, that is 01:00. */
function startsLocalDay(date: Date): boolean {
  return new Date(date.getTime() - 1).getDate() !== date.getDate();
}

/**
 * The day, as `YYYY-MM-DD`, that a driver means by a Date: Prisma gives midnight in UTC, and pg midnight in the
 * server's zone. Any other instant gives its day in `zone`.
 */
export function toDayText(date: Date, zone?: TimeZone): string {
  const instant = date.getTime();
  const day = new Date(instant % DAY_MS === 0 ? instant : instant + (zone?.offsetAt(instant) ?? 0));
  if (startsLocalDay(date)) day.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  return day.toISOString().split('T')[0] as string;
}

/** The day of a time as written. A time in UTC may be a Date that a cache or a serializer has stringified, so it counts as one. */
export function toDay(time: IsoTime, zone: TimeZone): string {
  return time.offset === 0 && !time.hasZone ? toDayText(new Date(time.wall), zone) : time.day;
}
