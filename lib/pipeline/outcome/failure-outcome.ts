import { LIMITS } from '../../core/limits';
import type { Translate } from '../../core/message';
import { type FieldSource, Outcome } from '../../core/outcome';
import { isPlainOrBracketedKey } from '../../core/query-string';
import type { HttpRequest } from '../../core/response-context';
import { reasonPhrase } from '../../core/status';
import { buildDebugInfo } from '../../errors/debug-info';
import type { Failure } from '../../errors/failure';
import { localizeFailure } from '../../errors/localize-failure';
import { resolveProblemType } from '../../errors/problem-type';
import { isDictionary, undefinedIfEmpty } from '../../values/dictionary';
import { andThen, attempt, mapAll, type MaybePromise } from '../../values/maybe-promise';
import { fieldToPointer } from '../../values/text/json-pointer';
import { toPlain } from '../../values/visibility/plain-value';
import { redactMeta } from '../data/redact';
import type { DetailsFilter } from '../http/platform';
import type { ResponseWriter } from '../http/response-writer';
import type { RequestPart } from '../request/request-state';
import { collectAppMeta, completeMeta, type OutcomeRequest } from './meta';
import { createDetailsFilter, createReplacerFilter } from './platform-hiding';

/** The outcome of a failure, with the app's meta and the error's details, minus what the platform hides. */
export function toFailureOutcome(
  state: OutcomeRequest,
  response: ResponseWriter,
  failure: Failure,
  thrown: unknown,
): MaybePromise<Outcome> {
  const hide = createReplacerFilter(response);
  const retryAfter = response.getHeader('retry-after');
  return andThen(collectAppMeta(state), (meta) => {
    const visibleMeta = meta && hide ? (hide(meta) as typeof meta) : meta;
    const filter = hide ?? createDetailsFilter(state, response, failure);
    return andThen(redactDetails(state, failure, filter), (redacted) =>
      buildFailureOutcome(state, redacted, thrown, visibleMeta, retryAfter),
    );
  });
}

/** Hides in a failure's details what would be hidden in data. Details for which that fails are logged and dropped. */
export function redactDetails(
  state: OutcomeRequest,
  failure: Failure,
  filter?: DetailsFilter,
): MaybePromise<Failure> {
  const { details, entries, body, enforceDetailsSchema = (value) => value } = failure;
  if (details === undefined && !entries?.some((entry) => entry.details !== undefined))
    return failure;
  const redact = (value: unknown, isOfEntry: boolean): unknown =>
    andThen(redactMeta(state, value, body !== undefined), (redacted) => {
      const visible = filter ? filter(redacted, isOfEntry) : redacted;
      const plain = visible === undefined ? visible : toPlain(visible);
      return body && isDictionary(plain) ? undefinedIfEmpty(plain) : plain;
    });
  const redactOrDrop = ([index, value]: [number, unknown]): unknown =>
    attempt(
      () => {
        if (value === undefined) return value;
        const isOfEntry = index > 0;
        if (isOfEntry) return redact(value, true);
        return andThen(enforceDetailsSchema(value), (enforced) => redact(enforced, false));
      },
      (error) => state.features.errorLog.log("An error's details could not be sent", error, state),
    );
  // Entries past the limit are only counted, so their details are not needed.
  const entryDetails = entries?.slice(0, LIMITS.errorEntries).map((entry) => entry.details) ?? [];
  return andThen(
    mapAll([...[details, ...entryDetails].entries()], redactOrDrop),
    ([own, ...rest]) => ({
      ...failure,
      details: own,
      entries: entries?.map((entry, index) => ({ ...entry, details: rest[index] })),
    }),
  );
}

/** `failure` and `meta` must be redacted already. */
export function buildFailureOutcome(
  state: OutcomeRequest,
  failure: Failure,
  thrown: unknown,
  meta: Outcome['meta'],
  retryAfterHeader?: unknown,
): Outcome {
  const { status } = failure;
  const { locale } = state;
  const translate: Translate | undefined =
    state.features.translations && ((keys, params) => state.translate(locale, keys, params));
  const { message, errors, omitted } = localizeFailure(failure, translate);
  const outcome = new Outcome(status, state.traceId, locale);
  outcome.message = message;
  outcome.errors = errors;
  outcome.code = failure.code;
  outcome.number = state.features.catalogue.resolveNumber(failure);
  outcome.title = translate?.([`status.${status}`]) ?? reasonPhrase(status);
  outcome.problemType = resolveProblemType(state.settings.options.errors, failure.code);
  outcome.setRequestUrl(state);
  outcome.details = failure.details;
  outcome.version = state.version;
  outcome.meta = completeMeta(state, meta, retryAfterSeconds(failure) ?? retryAfterHeader, omitted);
  outcome.locateField = (field) => locateField(field, state.request);
  if (state.settings.options.debug) outcome.debug = buildDebugInfo(thrown);
  return outcome;
}

/** An outcome with only the failure's status, code and own text. Building it runs none of the app's code. */
export function buildMinimalOutcome(
  { traceId, features }: RequestPart<'traceId' | 'features'>,
  { status, code, number: ownNumber, text }: Failure,
): Outcome {
  const { message, errors } = localizeFailure({ status, code, number: ownNumber, text });
  const outcome = new Outcome(status, traceId, features.translations?.locales.fallback ?? 'en');
  const number = features.catalogue.resolveNumber({ code, number: ownNumber });
  return Object.assign(outcome, { message, title: message, errors, code, number });
}

/** `Retry-After` takes whole seconds. */
export function retryAfterSeconds({ retryAfter }: Failure): number | undefined {
  return typeof retryAfter === 'number' && Number.isFinite(retryAfter)
    ? Math.max(0, Math.ceil(retryAfter))
    : undefined;
}

/** Pipes do not say whether an invalid field was in the body or the URL, so look for it in the request. */
function locateField(field: string, { body, query, params }: HttpRequest): FieldSource {
  const [root = ''] = field.split('.');
  const isIn = (source: unknown): boolean =>
    isDictionary(source) && Object.keys(source).some((key) => isPlainOrBracketedKey(key, root));
  if (body === undefined || body === null || (!isIn(body) && (isIn(query) || isIn(params))))
    return { parameter: field };
  const isJsonApiDocument =
    isDictionary(body) && isDictionary(body.data) && isDictionary(body.data.attributes);
  if (!isJsonApiDocument || isIn(body)) return { pointer: fieldToPointer(field) };
  return { pointer: (isIn(body.data) ? '/data' : '/data/attributes') + fieldToPointer(field) };
}
