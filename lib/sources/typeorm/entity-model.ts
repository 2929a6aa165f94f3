import type { DataSource, EntityMetadata } from 'typeorm';
import { type ModelField, type ModelRelation, SourceModel } from '../shared/source-model';
import type { Dialect, Operand } from '../sql/dialects/dialect';
import { mysql } from '../sql/dialects/mysql';
import { postgres } from '../sql/dialects/postgres';
import { sqlite } from '../sql/dialects/sqlite';
import { describeColumn, type SqlColumn, type SqlColumnDefinition } from '../sql/sql-column';

export type ColumnMetadata = EntityMetadata['columns'][number];
export type RelationMetadata = EntityMetadata['relations'][number];

interface EntityColumn extends SqlColumn {
  readonly column: ColumnMetadata;
}

export type EntityField = ModelField<EntityColumn, RelationMetadata>;
export type EntityOperand = Operand<EntityField>;

const DIALECTS: Record<string, Dialect> = {
  postgres,
  'aurora-postgres': postgres,
  mysql,
  mariadb: mysql,
  'aurora-mysql': mysql,
  sqlite,
  'better-sqlite3': sqlite,
  sqljs: sqlite,
};

const models = new WeakMap<EntityMetadata, EntityModel>();

/** Describes an entity's columns and relations, from TypeORM's metadata. */
export class EntityModel extends SourceModel<EntityColumn, RelationMetadata> {
  /** The cached result of {@link findKeyFields}. */
  keyFields: readonly EntityField[] | undefined;
  readonly key: readonly string[];

  private constructor(private readonly entity: EntityMetadata) {
    super();
    this.key = entity.primaryColumns.map(({ propertyPath }) => propertyPath);
  }

  static of(entity: EntityMetadata): EntityModel {
    if (!models.has(entity)) models.set(entity, new EntityModel(entity));
    return models.get(entity) as EntityModel;
  }

  column(name: string): EntityColumn | undefined {
    const column = this.entity.findColumnWithPropertyPath(name);
    // A transformer converts a whole array, so it cannot convert a filter's value.
    return column && !(column.isArray && column.transformer) ? toEntityField(column) : undefined;
  }

  relation(name: string): ModelRelation<EntityColumn, RelationMetadata> | undefined {
    const definition = this.entity.findRelationWithPropertyPath(name);
    if (!definition) return undefined;
    const target = EntityModel.of(definition.inverseEntityMetadata);
    // A join's condition, a soft delete or row-level security can hide even a required relation.
    return { definition, target, isMany: isToMany(definition), mayBeMissing: true };
  }
}

/** Finds the DataSource of a builder or of an entity. TypeORM 1 renamed `connection` to `dataSource`. */
export function getDataSource(owner: object): DataSource {
  return (Reflect.get(owner, 'dataSource') ?? Reflect.get(owner, 'connection')) as DataSource;
}

export function getDialect({ options: { type } }: DataSource): Dialect {
  const dialect = DIALECTS[type];
  if (dialect) return dialect;
  throw new TypeError(
    `fromTypeOrm() works on PostgreSQL, MySQL, MariaDB and SQLite, not on "${type}". Extend ListSource for it.`,
  );
}

export function isToMany({ isOneToMany, isManyToMany }: RelationMetadata): boolean {
  return isOneToMany || isManyToMany;
}

export function isView({ tableType }: EntityMetadata): boolean {
  return tableType === 'view';
}

export function toEntityField(column: ColumnMetadata): EntityField {
  const database = getDataSource(column.entityMetadata);
  const dialect = getDialect(database);
  // MySQL's name for a boolean's type is tinyint.
  const isBoolean = column.type === Boolean || column.type === 'boolean' || column.type === 'bool';
  const isGuessed = column.isVirtualProperty || isView(column.entityMetadata);
  // An entity that TypeORM does not synchronize is often a view in disguise.
  const isOfTable = !isGuessed && (column.isPrimary || column.entityMetadata.synchronize);
  const definition: SqlColumnDefinition = {
    columnType: isBoolean ? 'boolean' : database.driver.normalizeType(column).toLowerCase(),
    isNullable: column.isNullable || !isOfTable,
    isUnsigned: column.unsigned,
    length: Number(column.length),
    scale: column.scale ?? undefined,
    enumValues: column.enum?.map(String),
    isGuessed,
    isConverted: Boolean(column.transformer),
  };
  const field = { ...describeColumn(definition, dialect), column, relations: [] };
  // A guessed `string` may be anything: drivers give sums, big integers and days as strings.
  return isGuessed && column.type === String ? { ...field, type: undefined } : field;
}

/** Finds the prototypes of the entities at a path of relations, with those of their child entities. */
export function findPrototypes(entity: EntityMetadata, path: string): object[] {
  const family = [entity, ...entity.childEntityMetadatas];
  if (path === '')
    return family.flatMap(({ target }) =>
      typeof target === 'function' ? [target.prototype as object] : [],
    );
  return family
    .flatMap(({ relations }) => relations)
    .filter(({ propertyPath }) => `${path}.`.startsWith(`${propertyPath}.`))
    .flatMap(({ propertyPath, inverseEntityMetadata }) =>
      findPrototypes(inverseEntityMetadata, path.slice(propertyPath.length + 1)),
    );
}

/** Finds the fields that tell an entity's rows apart: its primary key, or without one all its plain columns. */
export function findKeyFields(entity: EntityMetadata): readonly EntityField[] {
  const hasKey = entity.primaryColumns.length > 0;
  return (EntityModel.of(entity).keyFields ??= (hasKey ? entity.primaryColumns : entity.columns)
    .map(toEntityField)
    .filter(({ column, storedAs }) => hasKey || (storedAs && !column.isVirtualProperty)));
}
