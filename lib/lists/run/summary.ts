import { LIMITS } from '../../core/limits';
import type { Dictionary } from '../../values/dictionary';
import { divideDecimal, isDecimalObject, toDecimalText } from '../../values/scalars/decimal';
import { parseIsoTime, toInstant } from '../../values/scalars/iso-time';
import { type TimeZone, UTC } from '../../values/scalars/time-zone';
import { toPlain } from '../../values/visibility/plain-value';
import type { ListRules } from '../query/list-rules';
import { addsUp, isSentAsNumber, type SummaryEntry } from '../query/summary-rules';
import type { Aggregate, BuiltInSource } from '../source/built-in-source';
import { NEVER } from '../source/conditions';
import type { ListReader } from './list-reader';

/** Works out a list's `meta.summary`, as plain JSON: one query for all sums and extremes, and one for each facet. */
export async function readSummary(reader: ListReader, list: ListRules): Promise<Dictionary> {
  const { summary: entries = [], resolvePath } = list;
  const { resolved } = reader;
  const source = reader.source as BuiltInSource;
  const { zone = UTC } = resolved.parsedList;
  const aggregates = entries.flatMap(({ fn, field }) =>
    listAggregates(fn).map((needed) => ({ fn: needed, path: resolvePath(field) })),
  );
  const hasQuery = aggregates.length > 0 && resolved.where !== NEVER;
  const results = hasQuery ? await source.aggregate(resolved.where, aggregates) : [];

  const figures: [string, unknown][] = [];
  for (const entry of entries) {
    const { name, fn, field } = entry;
    if (fn === 'countBy') {
      const path = resolvePath(field);
      const where = resolved.buildWhere(path);
      const counts = where === NEVER ? [] : await source.countBy(where, path, LIMITS.facetValues);
      const facet = counts.map(({ value, count }) => ({
        value: toSent(value, entry, zone),
        count,
      }));
      figures.push([name, facet]);
      continue;
    }
    const [value = null, count] = results.splice(0, listAggregates(fn).length);
    if (fn === 'sum') figures.push([name, toSent(value ?? '0', entry, zone)]);
    else if (fn !== 'avg' || value === null) figures.push([name, toSent(value, entry, zone)]);
    else figures.push([name, toSent(divideDecimal(value as string, Number(count)), entry, zone)]);
  }
  return Object.fromEntries(figures);
}

/** An average is divided here, since each database would round it to another length. */
function listAggregates(fn: SummaryEntry['fn']): Aggregate['fn'][] {
  if (fn === 'countBy') return [];
  return fn === 'avg' ? ['sum', 'count'] : [fn];
}

/** Gives a figure the type of its field's filter, which is the type that the OpenAPI document states. */
function toSent(raw: unknown, entry: SummaryEntry, zone: TimeZone): unknown {
  const { fn, filter } = entry;
  const value = isDecimalObject(raw) ? raw.toFixed() : toPlain(raw);
  if (value === null) return null;
  const text = typeof value === 'object' ? JSON.stringify(value) : `${value as string}`;
  if (isSentAsNumber(entry)) return toNumber(text, entry);
  if (addsUp(fn)) return text;
  switch (filter?.kind) {
    case undefined:
      return value;
    case 'decimal':
      return toDecimalText(text) ?? text;
    case 'boolean':
      return text === 'true' || Boolean(Number(text));
    case 'enum':
      return filter.values?.find((member) => String(member) === text) ?? value;
    case 'date':
    case 'datetime': {
      const time = parseIsoTime(text);
      if (!time || (filter.kind === 'date' && !time.hasTime)) return text;
      const instant = toInstant(time, UTC);
      if (filter.kind === 'datetime') return new Date(instant).toISOString();
      return new Date(instant + zone.offsetAt(instant)).toISOString().slice(0, 10);
    }
    default:
      return text;
  }
}

function toNumber(text: string, { name, fn, field, filter }: SummaryEntry): number | null {
  const number = Number(text);
  if (!Number.isFinite(number)) return null;
  if (filter?.kind !== 'integer' || fn === 'avg' || Math.abs(number) <= Number.MAX_SAFE_INTEGER)
    return number;
  throw new RangeError(
    `The summary's "${name}" is too large for a JSON number, which would round it. Declare the filter "${field}" as 'decimal', and it is sent as text.`,
  );
}
