import { anyCasePattern } from '../../values/text/letter-case';
import { isNegated } from '../source/conditions';
import type { ListCondition } from '../source/list-source';
import {
  type ArrayColumn,
  compareStored,
  readValue,
  type StoredValue,
  toStored,
} from './array-values';

/** Tests a row. Within a `some` condition, `value` is the field's value in one related row. */
type RowPredicate = (row: unknown, value?: StoredValue) => boolean;

/** Whether the result of {@link compareStored} satisfies an operator. */
const COMPARISON_TESTS = {
  eq: (difference: number) => difference === 0,
  ne: (difference: number) => difference !== 0,
  gt: (difference: number) => difference > 0,
  gte: (difference: number) => difference >= 0,
  lt: (difference: number) => difference < 0,
  lte: (difference: number) => difference <= 0,
};

export function compilePredicate(
  condition: ListCondition,
  getColumn: (path: string) => ArrayColumn,
): RowPredicate {
  if ('of' in condition) {
    const tests = condition.of.map((part) => compilePredicate(part, getColumn));
    if (condition.op === 'or') return (row, value) => tests.some((test) => test(row, value));
    const all: RowPredicate = (row, value) => tests.every((test) => test(row, value));
    if (condition.op !== 'some') return all;
    const many = getColumn(condition.path);
    const wantsSome = !isNegated(condition);
    return (row) => many.read(row).some((value) => all(row, toStored(value, many))) === wantsSome;
  }
  const column = getColumn(condition.path);
  const testValue = compileValueTest(condition, column);
  return (row, value = readValue(row, column)) =>
    value === null ? condition.op === 'null' : testValue(value);
}

function compileValueTest(
  condition: Exclude<ListCondition, { of: unknown }>,
  column: ArrayColumn,
): (value: StoredValue) => boolean {
  const { type } = column;
  switch (condition.op) {
    case 'null':
    case 'notNull':
      return () => condition.op === 'notNull';
    case 'in':
    case 'nin': {
      const values = condition.values.map((value) => toStored(value, column));
      return (value) =>
        values.some((other) => compareStored(value, other, type) === 0) === (condition.op === 'in');
    }
    case 'contains':
    case 'starts': {
      const start = condition.op === 'starts' ? '^' : '';
      const pattern = new RegExp(start + anyCasePattern(condition.value), 'u');
      return (value) => pattern.test(String(value));
    }
    default: {
      const operand = toStored(condition.value, column, condition.microseconds);
      return (value) => COMPARISON_TESTS[condition.op](compareStored(value, operand, type));
    }
  }
}
