import { findCountedPath, withParentPaths } from '../../core/field-path';
import { isSetOperator } from '../../core/field-type';
import type { BuiltInField, FieldUse } from '../../lists/source/built-in-source';
import type { ListField } from '../../lists/source/list-source';
import type { ListRouteInfo } from '../../lists/source/orm-source';
import { getOwn } from '../../values/dictionary';
import { integerRange } from '../../values/scalars/integer-range';
import type { MongooseSchema, SchemaType } from './internals';

/** How a value is stored. `exact` is a number that is no double, and `day` is read as text. `other` is a whole object or bytes, or a value of unknown type. */
export type StoredKind =
  'string' | 'number' | 'exact' | 'boolean' | 'date' | 'day' | 'objectId' | 'uuid' | 'other';

/** A field of a model's documents. */
export interface DocumentField extends BuiltInField {
  readonly kind: StoredKind;
  /** The path, cut after each array. The last piece is empty if the field itself is an array. */
  readonly pieces: readonly [string, ...string[]];
  /** The schema does not say what is stored there, so a value of another type counts as null. */
  readonly isMixed?: boolean;
  /** The field is the length of the array at `pieces`. */
  readonly isCount?: boolean;
  /** Why no list can use the field. */
  readonly obstacle?: string;
}

type Typed = Pick<DocumentField, 'kind' | 'type' | 'range'>;

const TYPES: Record<string, Typed> = {
  String: { kind: 'string', type: 'text' },
  Number: { kind: 'number', type: 'number' },
  Double: { kind: 'number', type: 'number' },
  Int32: { kind: 'exact', type: 'integer', range: integerRange(32) },
  BigInt: { kind: 'exact', type: 'integer', range: integerRange(64) },
  Decimal128: { kind: 'exact', type: 'decimal' },
  Boolean: { kind: 'boolean', type: 'boolean' },
  Date: { kind: 'date', type: 'datetime' },
  ObjectId: { kind: 'objectId', type: 'text' },
  UUID: { kind: 'uuid', type: 'uuid' },
};

/** How a value within a `Mixed` or a `Map` is read, for each type that a route may declare. */
const DECLARED_TYPES: Record<NonNullable<ListField['type']>, Typed | undefined> = {
  text: TYPES.String,
  uuid: TYPES.String,
  integer: TYPES.Number,
  number: TYPES.Number,
  decimal: TYPES.Number,
  boolean: TYPES.Boolean,
  date: { kind: 'day', type: 'date' },
  datetime: TYPES.Date,
};

const THROUGH_REF =
  'it lies in another collection, behind a ref. Store a copy in this one, or use a @ListFilter()';

export function describeField(
  schema: MongooseSchema,
  path: string,
  route?: ListRouteInfo,
): DocumentField | undefined {
  const counted = findCountedPath(path);
  if (!counted) return followPath(schema, path, path, route);
  const array = followPath(schema, counted, counted, route);
  if (!array || array.obstacle) return array;
  const isOwnArray = array.isMixed ? !array.isMany : array.pieces.join() === `${counted},`;
  const obstacle = array.isRef
    ? THROUGH_REF
    : isOwnArray
      ? undefined
      : 'only an array that lies in no other array can be counted';
  const count = { kind: 'number', type: 'number', isNullable: false, isCount: true } as const;
  return { ...count, pieces: [counted], obstacle };
}

/** Says why a field cannot be used in some way. */
export function findFieldObstacle(field: DocumentField, use: FieldUse): string | undefined {
  if (field.obstacle || field.kind !== 'other') return field.obstacle;
  if (field.isMixed) return 'the schema gives it no type. Declare one in `filter`';
  return use === 'sort' ? undefined : 'it holds an object or bytes. Name a path within it';
}

/** Follows `rest`, which is the end of `path`, through a schema. */
function followPath(
  schema: MongooseSchema,
  rest: string,
  path: string,
  route: ListRouteInfo | undefined,
): (DocumentField & { isRef?: boolean }) | undefined {
  // A `required` path may still be missing from a document that is older than the rule.
  const base = { kind: 'other', isNullable: path !== '_id', pieces: [rest] } as const;
  const steps = withParentPaths(rest);
  const name = steps.find((step) => getOwn(schema.paths, step));
  if (name === undefined)
    return steps.some((step) => isRef(getOwn(schema.virtuals, step)))
      ? { ...base, obstacle: THROUGH_REF }
      : undefined;

  const whole = schema.paths[name] as SchemaType;
  const isArray = whole.instance === 'Array';
  const item = (isArray && whole.getEmbeddedSchemaType?.()) || whole;
  const below = rest.slice(name.length + 1);
  const hasRef = isRef(whole) || isRef(item);
  if (hasRef && below) return { ...base, obstacle: THROUGH_REF };
  const own = {
    ...base,
    isMany: isArray,
    pieces: isArray ? ([name, below] as const) : base.pieces,
  };

  if (whole.schema && below) {
    const inner = followPath(whole.schema, below, path, route);
    if (!inner) return undefined;
    const [first, ...others] = inner.pieces;
    const pieces = isArray ? [name, ...inner.pieces] : [`${name}.${first}`, ...others];
    return { ...inner, isMany: isArray || inner.isMany, pieces: pieces as [string] };
  }
  if (item.instance !== 'Mixed' && item.instance !== 'Map')
    return below ? undefined : { ...own, ...TYPES[item.instance], isRef: hasRef };

  const declared = route?.typeAt(path);
  const mixed = { ...own, ...(declared && DECLARED_TYPES[declared]), isMixed: true };
  const filter = route?.filterAt(path);
  const hasElements = below ? filter?.operators.some(isSetOperator) : filter && !isArray;
  return hasElements ? { ...mixed, isMany: true, pieces: [...own.pieces, ''] } : mixed;
}

export function isRef(type: { readonly options?: Record<string, unknown> } | undefined): boolean {
  return Boolean(type?.options?.ref ?? type?.options?.refPath);
}
