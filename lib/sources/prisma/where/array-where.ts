import type { ListCondition, ListValue } from '../../../lists/source/list-source';
import type { Dictionary } from '../../../values/dictionary';
import type { ModelClient } from '../client';
import type { PrismaField } from '../prisma-model';
import { toPrismaValue } from '../stored-values';
import { JsonWhere, refuseOperator } from './json-where';
import { combine, type PrismaWhere } from './where-logic';

/* Prisma can only ask whether an array has a value, so a condition on its elements must come down to a list of values. */

/** The values that meet a condition. `null` may be one of them, and `ANY` stands for all the others. */
type ValueSet = readonly (ListValue | null | typeof ANY)[];

const ANY = Symbol('any value');

export function whereSomeElement(
  condition: ListCondition,
  field: PrismaField,
  client: ModelClient,
): PrismaWhere {
  const values = listValues(condition, field);
  if (field.jsonKeys) return new JsonWhere(field, client).hasOneOf(values as ListValue[]);
  const filters = values.flatMap((value): Dictionary[] => {
    if (value === null) return [{ isEmpty: true }, { equals: null }];
    return [value === ANY ? { isEmpty: false } : { has: toPrismaValue(value, field) }];
  });
  return combine(
    'or',
    filters.map((filter) => ({ [field.scalar.name]: filter })),
  );
}

export function whereNoElement(
  condition: ListCondition,
  field: PrismaField,
  client: ModelClient,
): PrismaWhere {
  if (field.jsonKeys)
    return new JsonWhere(field, client).hasNoneOf(listValues(condition, field) as ListValue[]);
  // SQL's NOT misses the rows in which the column is NULL.
  const isAbsent = { [field.scalar.name]: { equals: null } };
  return { OR: [{ NOT: whereSomeElement(condition, field, client) }, isAbsent] };
}

function listValues(condition: ListCondition, field: PrismaField): ValueSet {
  if ('of' in condition) {
    const sets = condition.of.map((part) => listValues(part, field));
    return condition.op === 'or' ? sets.flat() : sets.reduce(intersect);
  }
  if (condition.op === 'eq') return [condition.value];
  if (condition.op === 'in') return condition.values;
  if (field.jsonKeys) throw refuseOperator(field, 'eq, in, none or all');
  if (condition.op === 'null') return [null];
  if (condition.op === 'notNull') return [ANY];
  throw refuseOperator(field, 'eq, in, none, all or null');
}

function intersect(a: ValueSet, b: ValueSet): ValueSet {
  const keepShared = (values: ValueSet, other: ValueSet): ValueSet =>
    values.filter((value) => other.includes(value) || (value !== null && other.includes(ANY)));
  return [...new Set([...keepShared(a, b), ...keepShared(b, a)])];
}
