import type { Aggregate, ValueCount } from '../../lists/source/built-in-source';
import type { Dictionary } from '../../values/dictionary';
import { toPlainDecimal } from '../../values/scalars/decimal';
import type { FieldReader } from './conditions';
import type { DocumentField } from './document-fields';
import { isNotNull, toValues } from './expressions';
import { fromStored } from './stored-values';

/** The stages of a pipeline, and the function that reads its result. */
export interface SummaryPipeline<Result> {
  readonly stages: object[];
  read(documents: readonly Dictionary[]): Result;
}

export function compileAggregates(
  fields: FieldReader,
  aggregates: readonly Aggregate[],
): SummaryPipeline<unknown[]> {
  const group: Dictionary = { _id: null };
  const readers = aggregates.map(({ fn, path }, at) => {
    const field = fields.field(path) as DocumentField;
    const values = { $filter: { input: toValues(field), cond: isNotNull('$$this') } };
    const [figure, count] = [`figure${at}`, `count${at}`];
    group[count] = { $sum: { $size: values } };
    if (fn === 'sum') group[figure] = { $sum: { $sum: { $map: { input: values, in: SUMMAND } } } };
    else if (fn !== 'count') group[figure] = { [`$${fn}`]: { [`$${fn}`]: values } };
    return (result: Dictionary): unknown => {
      if (fn === 'count') return result[count] ?? 0;
      const value = result[count] ? toShown(field, result[figure]) : null;
      if (fn !== 'sum' || value === null) return value;
      return (field.kind === 'number' && toPlainDecimal(String(value))) || String(value);
    };
  });
  return { stages: [{ $group: group }], read: ([result = {}]) => readers.map((it) => it(result)) };
}

export function compileCountBy(field: DocumentField, limit: number): SummaryPipeline<ValueCount[]> {
  return {
    stages: [
      // A document that has a value twice counts once.
      { $project: { item: { $setUnion: [toValues(field)] } } },
      { $unwind: '$item' },
      { $group: { _id: '$item', tally: { $sum: 1 } } },
      { $addFields: { hasValue: isNotNull('$_id') } },
      { $sort: { tally: -1, hasValue: -1, _id: 1 } },
      { $limit: limit },
    ],
    read: (documents) =>
      documents.map(({ _id, tally }) => ({ value: toShown(field, _id), count: Number(tally) })),
  };
}

/** Decimals are added up exactly. `$toDecimal` keeps 15 digits of a double, so a whole one becomes an integer first. */
const SUMMAND = {
  $toDecimal: {
    $cond: [
      {
        $and: [{ $eq: [{ $type: '$$this' }, 'double'] }, { $eq: ['$$this', { $trunc: '$$this' }] }],
      },
      { $convert: { input: '$$this', to: 'long', onError: '$$this' } },
      '$$this',
    ],
  },
};

function toShown(field: DocumentField, value: unknown): string | number | boolean | null {
  const shown = fromStored(field, value);
  return shown === undefined ? String(value) : shown;
}
