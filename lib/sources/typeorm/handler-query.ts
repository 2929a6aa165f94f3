import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { isNumeric } from '../../core/value-type';
import type { ListValue } from '../../lists/source/list-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import { isLibraryDate } from '../../values/scalars/typed-text';
import { isObject } from '../../values/visibility/visible';
import { endedTransactionError } from '../shared/ended-transaction';
import type { Dialect } from '../sql/dialects/dialect';
import { findDerivedField, type QueryField, withElements } from './derived-fields';
import {
  type EntityField,
  EntityModel,
  findKeyFields,
  getDataSource,
  getDialect,
  isView,
  type RelationMetadata,
  toEntityField,
} from './entity-model';
import { type Builder, findJoinsAlong, repeatsRows } from './joins';
import { watchTransaction } from './transaction-watch';

/** Clones a builder. `clone()` alone forgets the relations that `relationLoadStrategy: 'query'` is to load. */
export function cloneBuilder<Row extends ObjectLiteral>(builder: Builder<Row>): Builder<Row> {
  const copy = builder.clone();
  if (builder.expressionMap.relationLoadStrategy === 'query')
    for (const name of ['findOptions', 'relationMetadatas'])
      Reflect.set(copy, name, Reflect.get(builder, name));
  return copy;
}

/** Adds the eager relations, as `find()` has them. */
export function withEagerRelations<Row extends ObjectLiteral>(builder: Builder<Row>): Builder<Row> {
  builder.setFindOptions({ relationLoadStrategy: 'join' });
  // Under the 'query' strategy, `find()` keeps a row whose required relation is hidden, and so must these joins.
  if (getDataSource(builder).options.relationLoadStrategy === 'query')
    for (const join of builder.expressionMap.joinAttributes) join.direction = 'LEFT';
  return builder;
}

/** The query that a handler has given to `fromTypeOrm()`. It is never changed: each statement is a copy. */
export class TypeOrmQuery<Row extends ObjectLiteral = ObjectLiteral> {
  readonly entity: EntityMetadata;
  readonly model: EntityModel;
  /** The builder's own connection, if it has one, as it does in a transaction. */
  readonly runner: QueryRunner | undefined;
  private readonly hasEnded: (() => boolean) | undefined;
  private cachedKeyFields: readonly EntityField[] | undefined;

  constructor(
    readonly builder: Builder<Row>,
    /** Undefined for `one()` and `take()`, which run without a `@List()` route. */
    readonly route?: ListRouteInfo,
    hasEnded?: () => boolean,
  ) {
    this.entity = builder.expressionMap.mainAlias?.metadata as EntityMetadata;
    this.model = EntityModel.of(this.entity);
    this.runner = Reflect.get(builder, 'queryRunner') as QueryRunner | undefined;
    this.hasEnded = hasEnded ?? (this.runner && watchTransaction(this.runner));
  }

  forList(route: ListRouteInfo): TypeOrmQuery<Row> {
    return new TypeOrmQuery(this.builder, route, this.hasEnded);
  }

  get dialect(): Dialect {
    return getDialect(getDataSource(this.builder));
  }

  /** The fields that tell the entity's rows apart. Without a primary key, the list's `key` does. */
  get keyFields(): readonly EntityField[] {
    return (this.cachedKeyFields ??= this.findDeclaredKey() ?? findKeyFields(this.entity));
  }

  /** Whether one entity may span several SQL rows: through a join, or as the duplicates that `distinct` removes. */
  get repeatsRows(): boolean {
    const { builder, entity } = this;
    return repeatsRows(builder) || (builder.expressionMap.selectDistinct && isView(entity));
  }

  field(path: string): QueryField | undefined {
    const column = this.findColumn(path);
    return column ? withElements(column, path, this.route) : findDerivedField(this, path);
  }

  /** Runs a filter's value through the column's transformer, which gets a number only if the filter is of numbers. */
  toStoredValue(path: string, value: ListValue): unknown {
    const { column, storedAs } = this.field(path) as EntityField;
    const filter = this.route?.filterAt(path);
    const number = Number(value);
    const isOfNumbers = !filter || isNumeric(filter.kind) || filter.values?.includes(number);
    const isNumber = isOfNumbers && String(number) === value && storedAs !== 'text';
    const steps = [column.transformer ?? []].flat();
    const hydrated = storedAs?.startsWith('date')
      ? steps.reduceRight<unknown>((result, step) => step.from(result), value)
      : undefined;
    // A transformer whose `from` returns a `Temporal` or library date expects one in `to`.
    const input =
      isObject(hydrated) && isLibraryDate(hydrated) ? hydrated : isNumber ? number : value;
    return steps.reduce<unknown>((result, step) => step.to(result), input);
  }

  /** Runs queries, but only within the transaction in which the source was made. */
  async run<T>(queries: () => Promise<T>): Promise<T> {
    this.checkTransaction();
    try {
      return await queries();
    } finally {
      // If a commit came in between, the rows may have been read outside the transaction.
      this.checkTransaction();
    }
  }

  private findColumn(path: string): EntityField | undefined {
    const field = this.model.field(path);
    const { isVirtual, isPrimary, relationMetadata, referencedColumn } = field?.column ?? {};
    if (!field || !isVirtual || isPrimary || !relationMetadata || !referencedColumn) return field;
    // For `author.id` TypeORM gives the foreign key, which would reveal an author whom the handler hides.
    const relations = [...field.relations, relationMetadata];
    if (!this.mayHide(relations)) return field;
    const referenced = toEntityField(referencedColumn);
    return { ...referenced, relations, isRelated: true, isNullable: true, isMany: field.isMany };
  }

  private findDeclaredKey(): EntityField[] | undefined {
    if (this.entity.primaryColumns.length > 0) return undefined;
    const fields = this.route?.key?.map((path) => this.findColumn(path));
    return fields?.every((field) => field && !field.isRelated)
      ? (fields as EntityField[])
      : undefined;
  }

  private checkTransaction(): void {
    if (this.hasEnded?.()) throw endedTransactionError('fromTypeOrm()');
  }

  private mayHide(relations: readonly RelationMetadata[]): boolean {
    const joins = findJoinsAlong(this.builder, relations);
    if (joins.length > 0) return joins.some(({ condition }) => condition);
    const isSoftDeleted = relations.at(-1)?.inverseEntityMetadata.deleteDateColumn !== undefined;
    return isSoftDeleted && !this.builder.expressionMap.withDeleted;
  }
}
