import { isNegated } from '../../lists/source/conditions';
import { type ListCondition, ListRefusal, type ListValue } from '../../lists/source/list-source';
import { UnfitPositionError } from '../../lists/source/orm-source';
import { anyCasePattern } from '../../values/text/letter-case';
import type { DocumentField } from './document-fields';
import { isNotNull, toValue, toValues } from './expressions';
import type { Bson } from './internals';
import { toStored } from './stored-values';

/*
 * Compiles a list's conditions for MongoDB. A client's value only ever stands behind an operator or a `$literal`, and
 * its text only in a pattern that matches just that text.
 */

/** The fields of one list, and the classes of their values. */
export interface FieldReader {
  readonly bson: Bson;
  field(path: string): DocumentField | undefined;
}

type Leaf = Exclude<ListCondition, { of: unknown }>;

const OPPOSITES = { gt: '$lte', gte: '$lt', lt: '$gte', lte: '$gt' };

/** Compiles a condition for `$match`. Plain operators, which can use an index, serve wherever they mean the same. */
export function compileMatch(fields: FieldReader, condition: ListCondition): object {
  if ('of' in condition && condition.op !== 'some') {
    const parts = condition.of.map((part) => compileMatch(fields, part));
    if (parts.length === 0) return condition.op === 'and' ? {} : { $expr: false };
    return { [`$${condition.op}`]: parts };
  }
  const { path } = condition as Leaf;
  const field = fields.field(path) as DocumentField;
  const isPlain = !field.isMixed && !field.isCount;
  if (condition.op === 'some') {
    const [only, second] = condition.of;
    const isEquality = isPlain && !second && (only?.op === 'eq' || only?.op === 'in');
    const all = compileExpression(fields, { op: 'and', of: condition.of }, '$$this');
    const some = isEquality
      ? compileMatch(fields, only)
      : { $expr: { $anyElementTrue: [{ $map: { input: toValues(field), in: all } }] } };
    return isNegated(condition) ? { $nor: [some] } : some;
  }
  const operators = isPlain && compileOperators(fields, field, condition as Leaf);
  if (operators) return { [path]: operators };
  return { $expr: compileExpression(fields, condition, toValue(field)) };
}

function compileOperators(
  { bson }: FieldReader,
  field: DocumentField,
  condition: Leaf,
): object | undefined {
  const { op } = condition;
  if (op === 'null' || op === 'notNull') return { [op === 'null' ? '$eq' : '$ne']: null };
  if (op === 'contains' || op === 'starts')
    return field.kind === 'string' ? { $regex: toPattern(op, condition.value) } : undefined;
  const values = toStoredValues(bson, field, condition);
  if (op === 'eq' || op === 'in') return values.length === 1 ? { $eq: values[0] } : { $in: values };
  if (op === 'ne' || op === 'nin') return { $nin: [...values, null] };
  // `$gt` would pass over a value of another type. This way a cursor meets it, and the request fails.
  const isPosition = 'isPosition' in condition;
  return isPosition
    ? { $not: { [OPPOSITES[op]]: values[0] }, $ne: null }
    : { [`$${op}`]: values[0] };
}

/** Compiles a condition on one field to an expression. `value` is the expression for that field's value. */
function compileExpression(fields: FieldReader, condition: ListCondition, value: unknown): object {
  if ('of' in condition)
    return {
      [`$${condition.op}`]: condition.of.map((part) => compileExpression(fields, part, value)),
    };
  const { op, path } = condition;
  const field = fields.field(path) as DocumentField;
  if (op === 'null') return { $not: [isNotNull(value)] };
  if (op === 'notNull') return isNotNull(value);
  if (op === 'contains' || op === 'starts') {
    if (field.kind === 'uuid')
      throw new ListRefusal('cannot look for a part of a UUID', condition.value);
    const regex = { $literal: toPattern(op, condition.value) };
    return { $regexMatch: { input: { $toString: value }, regex } };
  }
  const values = toStoredValues(fields.bson, field, condition);
  const isListed = { $in: [value, { $literal: values }] };
  if (op === 'eq' || op === 'in') return isListed;
  const test =
    op === 'ne' || op === 'nin'
      ? { $not: [isListed] }
      : { [`$${op}`]: [value, { $literal: values[0] }] };
  return { $and: [isNotNull(value), test] };
}

/** A value that the field cannot hold equals no stored one, and is neither before nor after any. */
function toStoredValues(bson: Bson, field: DocumentField, condition: Leaf): unknown[] {
  const given =
    'values' in condition ? condition.values : [(condition as { value: ListValue }).value];
  const stored = given.map((value) => toStored(bson, field, value, 'isPosition' in condition));
  if (!stored.includes(undefined)) return stored;
  if ('isPosition' in condition) throw new UnfitPositionError();
  if (condition.op in OPPOSITES)
    throw new ListRefusal('must compare an ObjectId with 24 hex digits', String(given[0]));
  return stored.filter((value) => value !== undefined);
}

function toPattern(op: 'contains' | 'starts', text: string): string {
  return (op === 'starts' ? '^' : '') + anyCasePattern(text);
}
