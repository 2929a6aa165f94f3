import { type OptionRule, rules } from '../core/checks/option-rules';
import { Outcome } from '../core/outcome';
import type { QueryNames } from '../core/query-string';
import type { FromRequest } from '../core/response-context';
import { isDictionary } from '../values/dictionary';
import type { KeyCase } from '../values/text/key-case';
import { type BodyBuilder, compileBuilder } from './body-builder';
import { compileJsonWriter, type JsonWriter } from './json-writer';
import type { ComputedSlot, SlotName } from './slot';
import {
  isDataSlot,
  listSlots,
  parseTemplate,
  type Template,
  type TemplateNode,
  withDataKey,
} from './template';

/** The shape of every body. Make one with `defineEnvelope()`. */
export interface Envelope {
  /** The template of a success's body. It must hold the data. */
  readonly success: Template;
  /** The template of an error's body. */
  readonly failure: Template;
}

/** Picks an envelope for a request. */
export type EnvelopeChooser = FromRequest<Envelope> & {
  /** The envelopes that the function may return, for the OpenAPI document. */
  candidates?: readonly Envelope[];
};

/** The rules of a standard such as JSON:API beyond the body. Each template holds its own, so halves can be mixed. */
export interface Conventions {
  mediaType?: string;
  queryNames?: Partial<QueryNames>;
  /** Sparse fields must not drop `id`. */
  needsIds?: boolean;
  /** The status for an `include` or `sort` that the route does not have. */
  unknownNameStatus?: number;
  /** A client gets a 406 if it accepts `mediaType` only with parameters, such as `; ext=bulk`. */
  refusesParameters?: boolean;
  /** Nest sends the response itself, as if the package were not installed. */
  delegatesToNest?: boolean;
}

export const CONVENTIONS = Symbol('nest-api-response.conventions');

export interface CompiledTemplate extends Conventions {
  readonly node: TemplateNode;
  readonly build: BodyBuilder;
  readonly writeJson: JsonWriter;
  /** The template inspects or repeats the data, so streamed rows must be collected first. */
  readonly readsData: boolean;
  /** A body holds the outcome's meta. */
  readonly sendsMeta: boolean;
  /** For ETags: how often a body holds the trace id. `undefined` if other parts may vary by request too. */
  readonly traceIdCount: number | undefined;
}

export interface CompiledEnvelope {
  readonly success: CompiledTemplate;
  readonly failure: CompiledTemplate;
}

/**
 * Defines the shape of successes and failures.
 * @example
 * defineEnvelope({
 *   success: { status: slot.status, result: slot.data },
 *   failure: { status: slot.status, error: { code: slot.code, message: slot.message } },
 * });
 */
export function defineEnvelope(envelope: Envelope): Envelope {
  rules.shape({ success: rules.any, failure: rules.any })(envelope, 'defineEnvelope()');
  const defined = Object.freeze({ ...envelope });
  compileEnvelope(defined, 'snake');
  return defined;
}

export const envelopeRule: OptionRule = (value, name) => {
  const isEnvelope = (candidate: unknown): boolean =>
    isDictionary(candidate) && 'success' in candidate && 'failure' in candidate;
  rules.where(
    'an envelope from defineEnvelope() or envelopes, or a function that returns one',
    (candidate) => typeof candidate === 'function' || isEnvelope(candidate),
  )(value, name);
  for (const envelope of candidateEnvelopes(value as Envelope)) compileEnvelope(envelope, 'snake');
};

export function candidateEnvelopes(choice: Envelope | EnvelopeChooser): readonly Envelope[] {
  return typeof choice === 'function' ? (choice.candidates ?? []) : [choice];
}

export function getConventions(template: Template): Conventions | undefined {
  return (template as { [CONVENTIONS]?: Conventions } | null)?.[CONVENTIONS];
}

const compiledEnvelopes = new WeakMap<Envelope, Map<string, CompiledEnvelope>>();

export function compileEnvelope(
  envelope: Envelope,
  keyCase: KeyCase,
  dataKey?: string,
): CompiledEnvelope {
  rules.object(envelope, 'The envelope');
  const variants = compiledEnvelopes.get(envelope) ?? new Map<string, CompiledEnvelope>();
  const cacheKey = dataKey === undefined ? keyCase : `${keyCase} ${dataKey}`;
  let variant = variants.get(cacheKey);
  if (!variant) {
    variant = {
      success: compileTemplate(envelope, 'success', keyCase, dataKey),
      failure: compileTemplate(envelope, 'failure', keyCase),
    };
    if (!variant.success.readsData && !listSlots(variant.success.node).some(isDataSlot)) {
      throw new TypeError(
        "The envelope's success template has no data. Add slot.data or ...slot.keyed().",
      );
    }
    compiledEnvelopes.set(envelope, variants.set(cacheKey, variant));
  }
  return variant;
}

function compileTemplate(
  envelope: Envelope,
  half: keyof Envelope,
  keyCase: KeyCase,
  dataKey?: string,
): CompiledTemplate {
  const template = envelope[half];
  const parsed = parseTemplate(template, keyCase, `The envelope's ${half}`);
  const node = dataKey === undefined ? parsed : withDataKey(parsed, dataKey);
  const slots = listSlots(node);
  const named = slots.filter((spec) => spec.kind === 'named');
  const computed = slots.filter((spec) => spec.kind === 'computed');
  const countSlots = (name: SlotName): number => named.filter((spec) => spec.name === name).length;
  const variesByRequest = computed.some(({ role }) => !role) || countSlots('timestamp') > 0;
  const conventions = getConventions(template);
  return {
    ...conventions,
    // `@DataKey()` asks for a body that Nest would not make.
    delegatesToNest: conventions?.delegatesToNest && dataKey === undefined,
    node,
    build: compileBuilder(node, keyCase),
    writeJson: compileJsonWriter(node, keyCase),
    readsData:
      computed.some((spec) => readsMember(spec, 'data', [])) ||
      named.some(({ relationKey }) => relationKey !== undefined) ||
      countSlots('data') > 1,
    sendsMeta: countSlots('meta') > 0 || computed.some((spec) => readsMember(spec, 'meta', {})),
    traceIdCount: variesByRequest ? undefined : countSlots('traceId'),
  };
}

/** Calls a computed slot on an empty outcome, to detect whether it reads a member, which is `empty`. */
function readsMember({ compute }: ComputedSlot, member: keyof Outcome, empty: object): boolean {
  let wasRead = false;
  const probe = Object.defineProperty(new Outcome(200, '', 'en'), member, {
    get: () => {
      wasRead = true;
      return empty;
    },
  });
  try {
    compute(probe);
  } catch {
    // The function may fail on an empty outcome. Only the access to the member matters here.
  }
  return wasRead;
}
