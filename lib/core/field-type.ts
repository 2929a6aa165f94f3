import { isPlainObject } from '../values/dictionary';
import { type OptionRule, rules } from './checks/option-rules';
import { VALUE_TYPES, type ValueType } from './value-type';

/** A filter's type: a name such as `'decimal'`, a constructor, a list of allowed strings, or a TypeScript enum. */
export type FieldType =
  | ValueType
  | 'uuid'
  | StringConstructor
  | NumberConstructor
  | BooleanConstructor
  | DateConstructor
  | BigIntConstructor
  | readonly string[]
  | Readonly<Record<string, string | number>>;

/** How a filter compares, as in `filter[total][gte]=10`. */
export type FilterOperator =
  'eq' | 'ne' | 'gt' | 'gte' | 'lt' | 'lte' | 'in' | 'nin' | 'contains' | 'starts' | 'null';

/** Compares all values of a to-many or array field: a row has `none` of some values, or `all` of them. */
type SetOperator = 'none' | 'all';

/** An operator of a `@List()` filter. */
export type ListOperator = FilterOperator | SetOperator;

/** A filter's type, alone or with the operators that it allows. */
export type FilterDeclaration =
  FieldType | { type: FieldType; operators?: readonly ListOperator[] };

export type FieldKind = ValueType | 'uuid' | 'enum';

/** A field that a client may filter by. */
export interface FilterField {
  readonly kind: FieldKind;
  readonly operators: readonly ListOperator[];
  /** Further operators that are accepted but not advertised, since only the source knows if the field is to-many. */
  readonly unlistedOperators?: readonly SetOperator[];
  /** The allowed values, if `kind` is `enum`. */
  readonly values?: readonly (string | number)[];
}

export const SET_OPERATORS: readonly SetOperator[] = ['none', 'all'];

const COMPARISONS = ['eq', 'ne', 'gt', 'gte', 'lt', 'lte'] as const;
const SCALAR_OPERATORS = [...COMPARISONS, 'in', 'nin', 'null'] as const;
const EQUALITY_OPERATORS = ['eq', 'ne', 'in', 'nin', 'null'] as const;

const OPERATORS: Record<FieldKind, readonly FilterOperator[]> = {
  text: [...COMPARISONS, 'in', 'nin', 'contains', 'starts', 'null'],
  integer: SCALAR_OPERATORS,
  number: SCALAR_OPERATORS,
  decimal: SCALAR_OPERATORS,
  date: SCALAR_OPERATORS,
  datetime: [...COMPARISONS, 'null'],
  boolean: ['eq', 'ne', 'null'],
  uuid: EQUALITY_OPERATORS,
  enum: EQUALITY_OPERATORS,
};

const TYPE_NAMES = [...VALUE_TYPES, 'uuid'] as const;
const KINDS = new Map<unknown, FieldKind>([
  ...TYPE_NAMES.map((name) => [name, name] as const),
  [String, 'text'],
  [Number, 'number'],
  [BigInt, 'integer'],
  [Boolean, 'boolean'],
  [Date, 'datetime'],
]);

export const fieldTypeRule: OptionRule = rules.where(
  `one of ${TYPE_NAMES.map((name) => `"${name}"`).join(', ')}, a list of strings, an enum, or one of String, Number, Boolean, Date, BigInt`,
  (type) => KINDS.has(type) || listEnumValues(type).length > 0,
);

export function toFilterField(type: FieldType): FilterField {
  const kind = KINDS.get(type);
  if (kind) return { kind, operators: OPERATORS[kind] };
  return { kind: 'enum', operators: OPERATORS.enum, values: listEnumValues(type) };
}

export function isSetOperator(op: ListOperator): op is SetOperator {
  return op === 'none' || op === 'all';
}

/** Whether an operator takes a list of values. */
export function takesList(op: ListOperator): boolean {
  return op === 'in' || op === 'nin' || isSetOperator(op);
}

/** The kind of a field's values, in which an enum counts as its members do. */
export function toValueKind({ kind, values }: FilterField): ValueType | 'uuid' {
  if (kind !== 'enum') return kind;
  return values?.every((value) => typeof value === 'number') ? 'number' : 'text';
}

function listEnumValues(type: unknown): (string | number)[] {
  if (Array.isArray(type)) return type.every(isNonEmptyString) ? [...type] : [];
  // `{ type: 'text' }` is the long form of a declaration, not an enum.
  if (!isPlainObject(type) || KINDS.has(type.type)) return [];
  // A numeric enum also maps each number back to its name.
  const values = Object.entries(type)
    .filter(([key, value]) => typeof value !== 'string' || type[value] !== Number(key))
    .map(([, value]) => value);
  return values.every((value) => isNonEmptyString(value) || typeof value === 'number')
    ? values
    : [];
}

function isNonEmptyString(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}
