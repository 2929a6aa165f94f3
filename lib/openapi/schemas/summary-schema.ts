import { LIMITS } from '../../core/limits';
import { restrictList } from '../../lists/query/restrict-list';
import { addsUp, type SummaryEntry } from '../../lists/query/summary-rules';
import type { RefusedFields } from '../../transformers/restrictions/refused-fields';
import {
  anyOf,
  arraySchema,
  BOOLEAN,
  enumSchema,
  INTEGER,
  objectSchema,
  type Schema,
  STRING,
} from '../model/schema';
import { KIND_SCHEMAS } from './kind-schemas';
import type { OperationContext } from './operation-context';

const { number: NUMBER, decimal: DECIMAL_TEXT } = KIND_SCHEMAS;

/** Builds the schema of a list's `meta.summary`. A figure over a `guarded` field is optional. */
export function buildSummarySchema(
  context: OperationContext,
  guarded: RefusedFields | undefined,
): Schema | undefined {
  const { list } = context.plan;
  if (!list?.summary) return undefined;
  const forAnyone = (guarded ? restrictList(list, guarded) : list).summary ?? [];
  const toProperties = (entries: readonly SummaryEntry[]): Record<string, Schema> =>
    Object.fromEntries(entries.map((entry) => [entry.name, buildFigure(context, entry)]));
  const others = list.summary.filter((entry) => !forAnyone.includes(entry));
  return objectSchema(toProperties(forAnyone), toProperties(others));
}

function buildFigure({ components }: OperationContext, entry: SummaryEntry): Schema {
  const value = buildValue(entry);
  if (entry.fn === 'sum') return value;
  if (entry.fn !== 'countBy') return components.nullable(value);
  const facet = objectSchema({ value: components.nullable(value), count: INTEGER });
  return { ...arraySchema(facet), maxItems: LIMITS.facetValues };
}

/** A value has the type of its field's filter. Without one, only the source knows that type. */
function buildValue({ fn, filter }: SummaryEntry): Schema {
  if (addsUp(fn)) {
    if (filter?.kind === 'integer') return fn === 'sum' ? INTEGER : NUMBER;
    return filter?.kind === 'number' ? NUMBER : DECIMAL_TEXT;
  }
  if (!filter) return anyOf([STRING, NUMBER, ...(fn === 'countBy' ? [BOOLEAN] : [])]);
  return filter.values ? enumSchema(filter.values) : KIND_SCHEMAS[filter.kind];
}
