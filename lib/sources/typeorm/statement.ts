import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { RowKey } from '../../lists/source/orm-source';
import type { Dictionary } from '../../values/dictionary';
import { compileKeyList } from '../sql/compiler';
import type { Dialect, Operand } from '../sql/dialects/dialect';
import {
  type EntityField,
  type EntityOperand,
  findKeyFields,
  isToMany,
  type RelationMetadata,
} from './entity-model';
import { cloneBuilder, type TypeOrmQuery } from './handler-query';
import { type Builder, findHydratingJoin, findJoins, findOwnerAlias, type Join } from './joins';

/** One relation on a path, with the alias under which a statement has joined it. */
export interface JoinStep {
  readonly relation: RelationMetadata;
  readonly alias: string;
  /** If several joins decide which related rows count, the condition that a row is in all of them. */
  readonly inAllJoins: string | undefined;
}

/** One SQL statement, built on a TypeORM builder. Every value in it is a parameter. */
export class Statement<Row extends ObjectLiteral = ObjectLiteral> {
  readonly dialect: Dialect;

  /** `names` numbers the parameters and aliases. Nested statements share it, so that no name is used twice. */
  constructor(
    readonly query: TypeOrmQuery,
    readonly builder: Builder<Row>,
    private readonly names = { count: 0 },
  ) {
    this.dialect = query.dialect;
    // A cache with a fixed id would answer every page and filter with the same rows.
    if (builder.expressionMap.cacheId) builder.cache(false);
  }

  static from<Row extends ObjectLiteral>(query: TypeOrmQuery<Row>): Statement<Row> {
    return new Statement(query, cloneBuilder(query.builder));
  }

  /** Creates a statement that can be nested in this one, or around it. */
  private createNested<Other extends ObjectLiteral>(builder: Builder<Other>): Statement<Other> {
    return new Statement(this.query, builder, this.names);
  }

  /** Copies a builder's joins and conditions, for a subquery of this statement. */
  copyRows(builder: Builder): Statement {
    return this.createNested(builder.clone()).clearSelection();
  }

  /** Removes all but the joins and the `WHERE`. */
  clearSelection(): this {
    const { builder } = this;
    builder.select([]).distinct(false).distinctOn([]).groupBy().take().skip().limit().offset();
    builder.orderBy().setOption('disable-global-order');
    const unset = { lockMode: undefined, lockTables: undefined, onLocked: undefined, havings: [] };
    Object.assign(builder.expressionMap, unset);
    return this;
  }

  /** Creates a statement for all rows of an entity, with the handler's connection and soft-delete setting. */
  selectTable(entity: EntityMetadata): Statement {
    const { builder } = this.query;
    const table = builder.createQueryBuilder().from(entity.target, this.newName());
    table.expressionMap.withDeleted = builder.expressionMap.withDeleted;
    if (builder.expressionMap.cache === false) table.cache(false);
    return this.createNested(table.setOption('disable-global-order'));
  }

  /** Creates a statement that has nothing yet but this one's connection and cache setting. */
  createOuter(): Statement {
    const { cache, cacheDuration } = this.builder.expressionMap;
    const outer = this.createNested(this.builder.createQueryBuilder());
    Object.assign(outer.builder.expressionMap, { cache, cacheDuration });
    return outer;
  }

  /** Creates a statement that selects from this one's rows. */
  wrap(sqlAround = (sql: string): string => sql): Statement {
    const outer = this.createOuter();
    outer.builder.from(sqlAround(outer.embed(this)), this.newName());
    return outer;
  }

  /** Returns another statement's SQL in brackets, and takes over its parameters. */
  embed(inner: Statement): string {
    let sql = inner.builder.getQuery();
    const { discriminatorColumnValues: types, ...parameters } = inner.builder.getParameters();
    this.builder.setParameters(parameters);
    // TypeORM uses this same parameter name for every entity with single-table inheritance.
    if (types)
      sql = sql.replaceAll(':...discriminatorColumnValues', this.bindAll(types as unknown[]));
    return `(${sql})`;
  }

  readRawRows(): Promise<Dictionary[]> {
    return this.query.run(() => this.builder.getRawMany<Dictionary>());
  }

  /** Runs SQL that has been written around the statements which this one embeds. */
  readSql(sql: string): Promise<Dictionary[]> {
    this.builder.getQuery = () => sql;
    return this.readRawRows();
  }

  async countRows(): Promise<number> {
    this.builder.select('COUNT(*)', 'count');
    return Number((await this.readRawRows())[0]?.count);
  }

  /** Adds a condition. TypeORM brackets this one apart from the `WHERE`, so an `orWhere` cannot get past it. */
  restrict(sql: string): void {
    const map = this.builder.expressionMap;
    const before = map.extraAppendedAndWhereCondition;
    map.extraAppendedAndWhereCondition = before ? `(${before}) AND (${sql})` : sql;
  }

  restrictToKeys(
    operands: readonly EntityOperand[],
    keys: readonly RowKey[],
    keysPerList: number,
  ): void {
    this.restrict(compileKeyList(this.dialect, operands, keys, keysPerList));
  }

  /** Selects an expression, and gives its name in a raw row. */
  select(sql: string): string {
    const name = this.newName();
    this.builder.addSelect(sql, name);
    return name;
  }

  selectExact(operand: Operand): string {
    return this.select(this.dialect.exact(operand));
  }

  /** Finds the SQL for a field of the statement's entity, and joins any relation on its path that is not joined yet. */
  operand(field: EntityField): EntityOperand {
    const steps = this.joinPath(field.relations);
    const isKey =
      steps.length === 0 && this.query.keyFields.some(({ column }) => column === field.column);
    const operand = this.operandAt(steps.at(-1)?.alias ?? this.builder.alias, field, isKey);
    const conditions = steps.flatMap(
      ({ relation, inAllJoins }) => (!isToMany(relation) && inAllJoins) || [],
    );
    if (conditions.length === 0) return operand;
    return { ...operand, sql: `(CASE WHEN ${conditions.join(' AND ')} THEN ${operand.sql} END)` };
  }

  /** The key columns of the statement's entity. */
  keyOperands(): EntityOperand[] {
    return this.query.keyFields.map((field) => this.operand(field));
  }

  operandAt(alias: string, field: EntityField, isKey = true): EntityOperand {
    const { column } = field;
    const sql =
      column.query && column.isVirtualProperty
        ? `(${column.query(this.builder.escape(alias))})`
        : this.columnAt(alias, column.databaseName);
    return { sql, field, bind: this.bind, isKey };
  }

  columnAt(alias: string, name: string): string {
    return `${this.builder.escape(alias)}.${this.builder.escape(name)}`;
  }

  /** The key columns of the entity at an alias. */
  keyOperandsAt(alias: string, entity: EntityMetadata): EntityOperand[] {
    return findKeyFields(entity).map((field) => this.operandAt(alias, field));
  }

  writeSameRow(alias: string, other: string, entity: EntityMetadata): string {
    return this.keyOperandsAt(alias, entity)
      .map(({ sql, field }) =>
        writeEquality(this.dialect, sql, this.operandAt(other, field).sql, field.isNullable),
      )
      .join(' AND ');
  }

  /**
   * Joins a path of relations, starting at the entity. If the builder has already joined a relation, its conditions
   * hold: those of the join that fills the property, or else those of all its joins.
   */
  joinPath(relations: readonly RelationMetadata[]): JoinStep[] {
    const levels: { relation: RelationMetadata; all: Join[]; deciding: Set<Join> }[] = [];
    for (const relation of relations) {
      const above = levels.at(-1);
      const aliases = (joins: Iterable<Join>): string[] =>
        [...joins].map(({ alias }) => alias.name);
      const owners = above ? aliases([...above.deciding, ...above.all]) : [this.builder.alias];
      if (findJoins(this.builder, owners, relation).length === 0)
        this.builder.leftJoin(`${owners[0]}.${relation.propertyPath}`, this.newName());
      const all = findJoins(this.builder, owners, relation);
      const hydrating = findHydratingJoin(all, relation);
      levels.push({ relation, all, deciding: new Set(hydrating ? [hydrating] : all) });
    }
    // If a join decides which rows count, so does the join that it starts from.
    for (let at = levels.length - 1; at > 0; at--) {
      const owners = [...(levels[at]?.deciding ?? [])].map(findOwnerAlias);
      const { all = [], deciding } = levels[at - 1] ?? {};
      for (const join of all) if (owners.includes(join.alias.name)) deciding?.add(join);
    }
    return levels.map(({ relation, deciding }) => this.toJoinStep(relation, [...deciding]));
  }

  /** Binds a list of one value: on SQLite, TypeORM would write a lone number into the SQL, as rounded text. */
  readonly bind = (value: unknown): string => this.bindAll([value]);

  newName(): string {
    return `listed_${this.names.count++}`;
  }

  private bindAll(values: readonly unknown[]): string {
    const name = this.newName();
    this.builder.setParameter(name, values);
    return `:...${name}`;
  }

  private toJoinStep(relation: RelationMetadata, joins: readonly Join[]): JoinStep {
    const [alias = '', ...others] = joins.map((join) => join.alias.name);
    const conditions = others.map((other) =>
      this.writeSameRow(alias, other, relation.inverseEntityMetadata),
    );
    return { relation, alias, inAllJoins: conditions.join(' AND ') || undefined };
  }
}

/** Writes an equality. With `mayBeNull`, a null equals a null. */
export function writeEquality(
  { isNull }: Dialect,
  a: string,
  b: string,
  mayBeNull: boolean,
): string {
  return mayBeNull ? `(${a} = ${b} OR ${isNull(a)} AND ${isNull(b)})` : `${a} = ${b}`;
}
