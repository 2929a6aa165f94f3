import { putsNullsLast } from '../../lists/source/keyset';
import type { ListCondition, ListOrder } from '../../lists/source/list-source';
import { findGuarantee } from '../../lists/source/seek';
import { type Dictionary, undefinedIfEmpty } from '../../values/dictionary';
import type { FieldReader } from './conditions';
import type { DocumentField } from './document-fields';
import { isNotNull, toValue } from './expressions';

/** The member under which a pipeline keeps its own values beside a document's. */
export const OWN = '_listValues';

/** The value that a field is sorted by. A stored value is taken as it is, so that an index can serve the sort. */
export function toSortValue(field: DocumentField): unknown {
  return field.isMixed || field.isCount ? toValue(field) : `$${field.pieces[0]}`;
}

/** Whether MongoDB, for which null is the least value, would put a field's nulls at the wrong end. */
export function misplacesNulls(
  fields: FieldReader,
  sorted: ListOrder,
  where: ListCondition,
): boolean {
  const { isNullable } = fields.field(sorted.path) as DocumentField;
  const isLastByItself = sorted.direction === 'desc';
  return (
    isNullable && putsNullsLast(sorted) !== isLastByItself && !findGuarantee(where, sorted.path)
  );
}

/** A sort, and the members that must be added to each document for it, if any. */
interface CompiledSort {
  /** A Map, since an object would move a name such as `2026` to the front. */
  readonly sort: Map<string, 1 | -1>;
  readonly computed: Dictionary | undefined;
}

export function toSortStages({ sort, computed }: CompiledSort): object[] {
  return [...(computed ? [{ $addFields: computed }] : []), { $sort: sort }];
}

/** `where` is its condition, which may rule out nulls. */
export function compileSort(
  fields: FieldReader,
  order: readonly ListOrder[],
  where: ListCondition,
): CompiledSort {
  const computed: Dictionary = {};
  const sort = new Map<string, 1 | -1>();
  const compute = (expression: unknown): string => {
    const name = `${OWN}.term${sort.size}`;
    computed[name] = expression;
    return name;
  };
  for (const sorted of order) {
    const field = fields.field(sorted.path) as DocumentField;
    const value = toSortValue(field);
    if (misplacesNulls(fields, sorted, where))
      sort.set(compute(isNotNull(value)), putsNullsLast(sorted) ? -1 : 1);
    sort.set(
      typeof value === 'string' ? sorted.path : compute(value),
      sorted.direction === 'asc' ? 1 : -1,
    );
  }
  return { sort, computed: undefinedIfEmpty(computed) };
}
