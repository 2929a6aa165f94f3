import { findCountedPath } from '../../core/field-path';
import { isSetOperator } from '../../core/field-type';
import type { ListField } from '../../lists/source/list-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import { type Dictionary, isDictionary, isPlainObject } from '../../values/dictionary';
import { integerRange } from '../../values/scalars/integer-range';
import { type ModelField, type ModelRelation, SourceModel } from '../shared/source-model';
import type { ModelBlock, PrismaSchema, SchemaMember } from './schema';
import type { RowShape } from './selection';

/** A relation on the way to a field. */
export interface RelationStep extends SchemaMember {
  /** The model that has the relation. */
  readonly owner: ModelBlock;
  readonly target: ModelBlock;
  /** Whether a row may have no related row, or none that the handler may read. */
  readonly mayBeMissing: boolean;
  /** The `where` that the handler's `include` or `select` has for this relation. */
  readonly where: Dictionary | undefined;
  /** Whether the handler lists only some of the related rows, as with `take`. */
  readonly isCut: boolean;
}

interface ScalarColumn extends ListField {
  readonly scalar: SchemaMember;
  /** Whether this is a required field of a view, for which "required" is only the schema's guess. */
  readonly mayHideNulls: boolean;
  /** Whether the value that Prisma gives may differ from the stored one. */
  readonly mayBeRounded: boolean;
  /** Whether the value is a list of scalars, or an array in JSON. */
  readonly isArray?: boolean;
  /** The keys that lead to the value, within a `Json` field. */
  readonly jsonKeys?: readonly string[];
  /** The type that the route gives a JSON value. */
  readonly jsonType?: ListField['type'];
  /** The relation whose rows the field counts. */
  readonly counted?: RelationStep;
}

export type PrismaField = ModelField<ScalarColumn, RelationStep>;

const TYPES: Record<string, ListField['type']> = {
  String: 'text',
  Int: 'integer',
  BigInt: 'integer',
  Float: 'number',
  Decimal: 'decimal',
  Boolean: 'boolean',
  DateTime: 'datetime',
};
const BITS: Record<string, number> = { Tiny: 8, Small: 16, Medium: 24 };
const DERIVED = { mayHideNulls: false, mayBeRounded: false };
const CUTTING_ARGS = ['take', 'skip', 'cursor', 'distinct'];

/** Describes a model's scalars and relations. `args` are the handler's arguments for this level, if it has any. */
export class SchemaModel extends SourceModel<ScalarColumn, RelationStep> {
  constructor(
    readonly schema: PrismaSchema,
    private readonly block: ModelBlock,
    private readonly args: RowShape = {},
    private readonly route?: ListRouteInfo,
  ) {
    super();
  }

  get key(): readonly string[] {
    return this.block.key;
  }

  /** An array at a path into JSON is a value of another type, unless the filter's operators say otherwise. */
  override field(path: string): PrismaField | undefined {
    const field = super.field(path);
    if (!field?.jsonKeys || !this.route) return field;
    const isArray = field.isArray || this.route.filterAt(path)?.operators.some(isSetOperator);
    const jsonType = this.route.typeAt(path);
    return { ...field, jsonType, isArray, isMany: field.isMany || isArray };
  }

  /** Like {@link field}, for a path that is known to exist. */
  getField(path: string): PrismaField {
    return this.field(path) as PrismaField;
  }

  column(name: string): ScalarColumn | undefined {
    const { schema, block } = this;
    const scalar = block.members.get(name);
    if (!scalar || scalar.type === 'Json') return this.findCount(name) ?? this.findJsonValue(name);
    if (schema.models.has(scalar.type)) return undefined;
    const values = schema.enums.get(scalar.type)?.values;
    const type = values ? 'text' : toFieldType(scalar);
    if (!type && scalar.type !== 'Bytes') return undefined;
    const mayHideNulls = block.isView && !scalar.isOptional && !scalar.isList;
    const hasMicroseconds = isFinerThanDate(scalar);
    return {
      scalar,
      type,
      values: values && [...values.values()],
      range: type === 'integer' ? toIntegerRange(scalar) : undefined,
      isNullable: scalar.isOptional || scalar.isList || mayHideNulls,
      isArray: scalar.isList,
      isMany: scalar.isList,
      hasMicroseconds,
      mayHideNulls,
      // SQLite keeps a time in whatever spelling it was given, and MySQL sends only six digits of a FLOAT.
      mayBeRounded:
        hasMicroseconds ||
        (schema.provider === 'sqlite' && scalar.type === 'DateTime') ||
        /@db\.Float\b/.test(scalar.attributes),
    };
  }

  relation(name: string): ModelRelation<ScalarColumn, RelationStep> | undefined {
    const { schema, block: owner } = this;
    const member = owner.members.get(name);
    const target = member && schema.models.get(member.type);
    if (!target) return undefined;
    const included = (this.args.select ?? this.args.include)?.[name];
    const args = isPlainObject(included) ? included : {};
    const where = isPlainObject(args.where) ? args.where : undefined;
    const isCut = CUTTING_ARGS.some(
      (arg) => args[arg] !== undefined && !(arg === 'skip' && args.skip === 0),
    );
    // Only a foreign key guarantees a required row, and PostgreSQL's row-level security can hide it even so.
    const isSure = schema.hasForeignKeys && !schema.isPostgres && !owner.isView && !target.isView;
    const mayBeMissing = member.isOptional || member.isList || !isSure || where !== undefined;
    return {
      definition: { ...member, owner, target, mayBeMissing, where, isCut },
      target: new SchemaModel(schema, target, isDictionary(included) ? included : {}),
      isMany: member.isList,
      mayBeMissing,
    };
  }

  private findCount(path: string): ScalarColumn | undefined {
    const step = this.relation(findCountedPath(path) ?? '')?.definition;
    if (!step?.isList) return undefined;
    // The handler may narrow the count that it selects, and not the relation itself.
    const { _count: counts } = this.args.select ?? this.args.include ?? {};
    const selected = (counts as RowShape | undefined)?.select?.[step.name];
    const where = step.where ?? (selected as Partial<RelationStep> | undefined)?.where;
    const counted = { ...step, where };
    return { ...DERIVED, scalar: step, type: 'integer', isNullable: false, counted };
  }

  /** A whole `Json` field is read as an array. */
  private findJsonValue(path: string): ScalarColumn | undefined {
    const [name = '', ...jsonKeys] = path.split('.');
    const scalar = this.block.members.get(name);
    if (scalar?.type !== 'Json' || scalar.isList) return undefined;
    return { ...DERIVED, scalar, isNullable: true, jsonKeys, isArray: jsonKeys.length === 0 };
  }
}

function toFieldType({ type, attributes }: SchemaMember): ListField['type'] {
  if (/@db\.Uuid\b/.test(attributes)) return 'uuid';
  return /@db\.Date\b/.test(attributes) ? 'date' : TYPES[type];
}

function toIntegerRange({ type, attributes }: SchemaMember): ListField['range'] {
  const [, unsigned, size = ''] = /@db\.(Unsigned)?(\w*)Int/.exec(attributes) ?? [];
  return integerRange(type === 'BigInt' ? 64 : (BITS[size] ?? 32), unsigned !== undefined);
}

/** Whether the column can hold a time that a Date cannot. */
function isFinerThanDate({ attributes }: SchemaMember): boolean {
  return /@db\.(?:Timestamp(?:tz)?\b(?!\([0-3]\))|DateTime\([4-6]\))/.test(attributes);
}
