import { rules } from '../core/checks/option-rules';
import type { Outcome } from '../core/outcome';

/** A JSON Schema, as OpenAPI writes it. */
export type JsonSchema = Record<string, unknown>;

export type SlotName =
  | 'data'
  | 'message'
  | 'status'
  | 'code'
  | 'number'
  | 'locale'
  | 'traceId'
  | 'timestamp'
  | 'version'
  | 'path'
  | 'pagination'
  | 'meta'
  | 'errors'
  | 'errorsByField'
  | 'details'
  | 'debug';

/** The keys that `slot.keyed()` chooses from. */
export interface DataKeys {
  /** The key of one object. */
  one: string;
  /** The key of a list. */
  many: string;
  /**
   * The key of a string, a number, a boolean or a date.
   * @default the value of `one`
   */
  scalar?: string;
}

export interface NamedSlot {
  kind: 'named';
  name: SlotName;
  orNull?: boolean;
  /** The package chose this slot's key, such as `trace_id`, so the `keyCase` option applies to the key. */
  followsKeyCase?: boolean;
  /** Each included relation of the data goes under this key. */
  relationKey?: string;
}

export interface ComputedSlot {
  kind: 'computed';
  compute: (outcome: Outcome) => unknown;
  orNull?: boolean;
  schema?: JsonSchema;
  /** Identifies a built-in envelope's computed slot to the OpenAPI generator and the test helper. */
  role?:
    | 'title'
    | 'problemType'
    | 'problemErrors'
    | 'resources'
    | 'included'
    | 'links'
    | 'strayData'
    | 'jsonApiErrors';
}

export interface KeyedSlot extends DataKeys {
  kind: 'keyed';
}

export type SlotSpec = NamedSlot | ComputedSlot | KeyedSlot;

const SPREAD_PREFIX = '\0slot ';
let slotCount = 0;

/** A placeholder in an envelope's template for one of the response's values. */
export interface Slot {
  /** The same slot, but sent as `null` when it has no value. */
  readonly orNull: Slot;
}

/** The type of `slot.data`. */
export interface DataSlot extends Slot {
  /**
   * The data, with each relation that a transformer included under a key of its own.
   * @example slot.data.wrapRelations('data') // { id: 1, role: { data: { name: 'admin' } } }
   */
  wrapRelations(key: string): Slot;
}

export class SlotMarker implements DataSlot {
  readonly #spec: SlotSpec;

  constructor(spec: SlotSpec) {
    this.#spec = spec;
    // This is the marker's only enumerable property, so `...slot.meta` copies it into the template at that position.
    Object.defineProperty(this, SPREAD_PREFIX + slotCount++, { value: this, enumerable: true });
  }

  get orNull(): Slot {
    return this.#spec.kind === 'keyed' ? this : new SlotMarker({ ...this.#spec, orNull: true });
  }

  get spec(): SlotSpec {
    return this.#spec;
  }

  wrapRelations(key: string): Slot {
    rules.text(key, 'slot.data.wrapRelations() key');
    return new SlotMarker({ kind: 'named', name: 'data', relationKey: key });
  }
}

export function isSpreadKey(key: string): boolean {
  return key.startsWith(SPREAD_PREFIX);
}

export function computedSlot(role: ComputedSlot['role'], compute: ComputedSlot['compute']): Slot {
  return new SlotMarker({ kind: 'computed', role, compute });
}

const named = (name: SlotName): Slot => new SlotMarker({ kind: 'named', name });
const DATA_KEY_RULES = { one: rules.text, many: rules.text, scalar: rules.text };

/** The values that an envelope's template can hold. */
export const slot = {
  /** The handler's result, after its transformer. On a failure it is `null`. */
  data: named('data') as DataSlot,
  /** A human-readable message, in the client's language. */
  message: named('message'),
  /** The HTTP status, as a number. */
  status: named('status'),
  /** The machine-readable code that clients switch on, such as `ok` or `not_found`. */
  code: named('code'),
  /** The error's number, or 0 on a success. */
  number: named('number'),
  /** The language of the messages. */
  locale: named('locale'),
  /** The request's id, which is also sent as a header. */
  traceId: named('traceId'),
  /** When the response was made, in ISO 8601. */
  timestamp: named('timestamp'),
  /** The API version that answered, such as `v1`. */
  version: named('version'),
  /** The path that the client asked for, without its query. */
  path: named('path'),
  /** The position, the total and the links of a page. */
  pagination: named('pagination'),
  /** The metadata that the app and the decorators added. */
  meta: named('meta'),
  /** A failure's entries. There is always at least one. */
  errors: named('errors'),
  /** The entries' messages as `{ field: [messages] }`. */
  errorsByField: named('errorsByField'),
  /** The `details` that an error was thrown with. */
  details: named('details'),
  /** The error's class, message and stack, if the `debug` option is on. */
  debug: named('debug'),

  /**
   * Puts the data under a key that depends on whether it is an object, a list or a scalar.
   * @example { ...slot.keyed({ one: 'entity', many: 'entities' }) }
   */
  keyed(keys: DataKeys): Slot {
    rules.shape(DATA_KEY_RULES, ['one', 'many'])(keys, 'slot.keyed()');
    return new SlotMarker({ kind: 'keyed', ...keys });
  },

  /**
   * Computes a value from the other slots. `schema` describes it in the OpenAPI document.
   * @example slot.from(({ traceId }) => `LH-${traceId}`, { type: 'string' })
   */
  from(compute: (outcome: Outcome) => unknown, schema?: JsonSchema): Slot {
    rules.function(compute, 'slot.from() argument');
    return new SlotMarker({ kind: 'computed', compute, schema });
  },
} as const;
