import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { isToMany, type RelationMetadata } from './entity-model';

/* Reads from a query builder's joins how the handler has narrowed its relations. */

export type Builder<Row extends ObjectLiteral = ObjectLiteral> = SelectQueryBuilder<Row>;
export type Join = Builder['expressionMap']['joinAttributes'][number];

/** Whether a join or a second table can repeat a row of the entity. */
export function repeatsRows({ expressionMap: { joinAttributes, aliases } }: Builder): boolean {
  return (
    aliases.filter(({ type }) => type === 'from').length > 1 ||
    joinAttributes.some(({ relation }) => !relation || isToMany(relation))
  );
}

/** Finds the aliases of the to-many relations, and of all that is joined to them. */
export function findRepeatedAliases({ expressionMap }: Builder): string[] {
  const aliases: string[] = [];
  for (const { relation, parentAlias = '', alias } of expressionMap.joinAttributes)
    if (relation && (isToMany(relation) || aliases.includes(parentAlias))) aliases.push(alias.name);
  return aliases;
}

/** Finds the alias that a join starts from. A join of an entity has one only if it is mapped onto a property. */
export function findOwnerAlias(join: Join): string | undefined {
  return join.relation ? join.parentAlias : join.mapToPropertyParentAlias;
}

/** Finds the joins of a relation that start from any of the `owners` aliases. */
export function findJoins(
  builder: Builder,
  owners: readonly string[],
  relation: RelationMetadata,
): Join[] {
  const { propertyPath, inverseEntityMetadata } = relation;
  return builder.expressionMap.joinAttributes.filter(
    (join) =>
      owners.includes(findOwnerAlias(join) ?? '') &&
      (join.relation
        ? join.relationPropertyPath === propertyPath
        : join.mapToPropertyPropertyName === propertyPath &&
          join.metadata?.tablePath === inverseEntityMetadata.tablePath),
  );
}

/** Finds the joins of the last relation on a path that starts at the builder's entity. */
export function findJoinsAlong(builder: Builder, relations: readonly RelationMetadata[]): Join[] {
  let owners = [builder.alias];
  let joins: Join[] = [];
  for (const relation of relations) {
    joins = findJoins(builder, owners, relation);
    owners = joins.map(({ alias }) => alias.name);
  }
  return joins;
}

/** Finds the join whose rows TypeORM puts in the relation's property. */
export function findHydratingJoin(
  joins: readonly Join[],
  relation: RelationMetadata,
): Join | undefined {
  return joins.findLast(
    ({ isSelected, mapToPropertyPropertyName: name = relation.propertyPath }) =>
      isSelected && name === relation.propertyPath,
  );
}

/** Whether the `WHERE` also leaves out related rows, as it does for a to-many join that selects them. */
export function isNarrowedByWhere(joins: readonly Join[], relation: RelationMetadata): boolean {
  return isToMany(relation) && joins.some(({ isSelected }) => isSelected);
}

/**
 * Removes each eager join from `related`, the builder that reads the end of `path`, if the handler has a condition on
 * that relation: the eager join would load rows that the handler leaves out. An include can still load the rest.
 */
export function dropNarrowedEagerJoins(
  related: Builder,
  handlerBuilder: Builder,
  path: readonly RelationMetadata[],
): void {
  const map = related.expressionMap;
  const paths = new Map([[related.alias, path]]);
  map.joinAttributes = map.joinAttributes.filter(({ parentAlias = '', relation, alias }) => {
    const above = paths.get(parentAlias);
    const joinPath = above && relation && [...above, relation];
    if (!joinPath || findJoinsAlong(handlerBuilder, joinPath).some(hasHandlerCondition))
      return false;
    return paths.set(alias.name, joinPath);
  });
  map.selects = map.selects.filter(({ selection }) => paths.has(selection));
}

/** Ignores the condition that TypeORM itself adds against soft-deleted rows. */
function hasHandlerCondition({ condition, alias, metadata }: Join): boolean {
  return (
    Boolean(condition) &&
    condition !== `${alias.name}.${metadata?.deleteDateColumn?.propertyName} IS NULL`
  );
}
