import { isNegated, matchesNull } from '../../../lists/source/conditions';
import {
  type ListComparison,
  type ListCondition,
  ListRefusal,
} from '../../../lists/source/list-source';
import type { Dictionary } from '../../../values/dictionary';
import type { ModelClient } from '../client';
import type { PrismaField, RelationStep, SchemaModel } from '../prisma-model';
import { findOppositeRelation, type ModelBlock } from '../schema';
import { toPrismaValue } from '../stored-values';
import { whereNoElement, whereSomeElement } from './array-where';
import { JsonWhere } from './json-where';
import { compileTextSearch } from './text-where';
import { combine, narrowWhere, type PrismaWhere } from './where-logic';

interface WhereScope {
  readonly client: ModelClient;
  readonly model: SchemaModel;
  /** An enum's values in the order in which the database sorts them. */
  readonly enumOrders: ReadonlyMap<string, readonly string[]>;
}

export function compileWhere(condition: ListCondition, scope: WhereScope): PrismaWhere {
  if (!('path' in condition))
    return combine(
      condition.op,
      listNeededParts(condition.of, scope).map((part) => compileWhere(part, scope)),
    );
  const field = scope.model.getField(condition.path);
  const { relations } = field;
  const cut = relations.findLast(({ isCut }) => isCut);
  if (cut)
    throw new ListRefusal(
      `must not look into ${cut.name}, of which only a part is listed`,
      findSearchText(condition),
    );
  if (isNegated(condition)) return compileNone(condition, field, scope);
  const keepsMissing = matchesNull(condition) || isJsonInequality(condition, scope);
  return throughRelations(relations, compileOwn(condition, field, scope), keepsMissing);
}

/** The negation goes on the first to-many relation, or else on the array itself. */
function compileNone(condition: ListCondition, field: PrismaField, scope: WhereScope): PrismaWhere {
  const { relations } = field;
  const at = relations.findIndex(({ isList }) => isList);
  const step = relations[at];
  if (!step)
    return throughRelations(relations, whereNoElement(condition, field, scope.client), true);
  const some = throughRelations(
    relations.slice(at + 1),
    compileOwn(condition, field, scope),
    false,
  );
  const none = narrowWhere(step.where, some);
  return throughRelations(relations.slice(0, at), none ? { [step.name]: { none } } : {}, true);
}

/** Compiles a condition for the model that has the field. */
function compileOwn(condition: ListCondition, field: PrismaField, scope: WhereScope): PrismaWhere {
  return field.isArray
    ? whereSomeElement(condition, field, scope.client)
    : compileScalar(condition, field, scope);
}

/** An inequality comes with a test for null. On JSON it covers that test, which Prisma cannot write for SQLite. */
function listNeededParts(parts: readonly ListCondition[], scope: WhereScope): ListCondition[] {
  const covered = parts.flatMap((part) =>
    'path' in part && isJsonInequality(part, scope) ? [part.path] : [],
  );
  return parts.filter((part) => part.op !== 'null' || !covered.includes(part.path));
}

function isJsonInequality(condition: ListCondition, { model }: WhereScope): boolean {
  const isInequality = condition.op === 'ne' || condition.op === 'nin';
  return isInequality && model.getField(condition.path).jsonKeys !== undefined;
}

/** Applies a `where` to the rows at the end of some relations. Only the rows that the handler includes count. */
function throughRelations(
  steps: readonly RelationStep[],
  where: PrismaWhere,
  keepsMissing: boolean,
): PrismaWhere {
  return steps.reduceRight((inner, step) => {
    const allowed = narrowWhere(step.where, inner);
    const present = allowed && { [step.name]: { [step.isList ? 'some' : 'is']: allowed } };
    return step.mayBeMissing && keepsMissing
      ? combine('or', [present, whereMissing(step)])
      : present;
  }, where);
}

function findSearchText(condition: ListCondition): string {
  const [first = condition] = 'of' in condition ? condition.of : [];
  return first.op === 'contains' ? first.value : '';
}

/** Builds the `where` for the rows that have no related row, or none that the handler includes. */
function whereMissing(step: RelationStep): PrismaWhere {
  const { name, isList, owner, target, where: handlerWhere = {} } = step;
  if (isList) return { [name]: { none: handlerWhere } };
  if (isNeverUnknown(handlerWhere, target)) return { [name]: { isNot: handlerWhere } };
  // `isNot` misses a row for which the condition is NULL in SQL. Only `none` finds it.
  const back = findOppositeRelation(step, owner, target);
  if (!back?.isList)
    throw new ListRefusal(`must not need the rows without ${name}, which Prisma cannot find here`);
  const isHidden = { [back.name]: { none: { [name]: { is: handlerWhere } } } };
  return { OR: [{ [name]: { isNot: {} } }, { [name]: { is: isHidden } }] };
}

/** Whether a `where` compares nothing that may be null, so that SQL finds it true or false for every row. */
function isNeverUnknown(where: unknown, model: ModelBlock): boolean {
  return Object.entries(where ?? {}).every(([name, value]) => {
    if (['AND', 'OR', 'NOT'].includes(name))
      return [value].flat().every((part) => isNeverUnknown(part, model));
    const { isOptional, attributes = '' } = model.members.get(name) ?? {};
    return (
      value === null || value === undefined || !(isOptional || attributes.includes('@relation'))
    );
  });
}

function compileScalar(
  condition: ListCondition,
  field: PrismaField,
  scope: WhereScope,
): PrismaWhere {
  const { name, isOptional, type } = field.scalar;
  if ('of' in condition)
    return combine(
      condition.op,
      listNeededParts(condition.of, scope).map((part) => compileScalar(part, field, scope)),
    );
  if (field.jsonKeys) return new JsonWhere(field, scope.client).compile(condition);
  switch (condition.op) {
    case 'null':
      return isOptional ? { [name]: null } : undefined;
    case 'notNull':
      return isOptional ? { [name]: { not: null } } : {};
    case 'in':
    case 'nin': {
      const values = condition.values.map((value) => toPrismaValue(value, field));
      return { [name]: { [condition.op === 'in' ? 'in' : 'notIn']: values } };
    }
    case 'contains':
    case 'starts':
      return compileTextSearch(condition, field, scope.model.schema);
    case 'eq':
    case 'ne': {
      const value = toPrismaValue(condition.value, field);
      return { [name]: { [condition.op === 'eq' ? 'equals' : 'not']: value } };
    }
    default: {
      if (condition.microseconds) return { [name]: compileMillisecondEnd(condition) };
      const order = scope.enumOrders.get(type);
      if (!order) return { [name]: { [condition.op]: toPrismaValue(condition.value, field) } };
      // Prisma cannot order an enum in a condition.
      const at =
        order.indexOf(condition.value as string) + Number(['gt', 'lte'].includes(condition.op));
      const values = condition.op.startsWith('g') ? order.slice(at) : order.slice(0, at);
      return values.length > 0 ? { [name]: { in: values } } : undefined;
    }
  }
}

/** A Date has no microseconds, but the end of a millisecond is where the next one starts. */
function compileMillisecondEnd({ op, value, microseconds }: ListComparison): Dictionary {
  if (microseconds !== 999 || (op !== 'gt' && op !== 'lte'))
    throw new ListRefusal('must have no time finer than a millisecond', '');
  return { [op === 'gt' ? 'gte' : 'lt']: new Date(+new Date(value as string) + 1) };
}
