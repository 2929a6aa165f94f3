import type { ResponseContext } from '../../core/response-context';
import { type Dictionary, undefinedIfEmpty } from '../../values/dictionary';
import { andThen, attempt, type MaybePromise } from '../../values/maybe-promise';
import { applyKeyCaseToKeys } from '../../values/text/key-case';
import { redactMeta, type RedactRequest } from '../data/redact';
import type { RequestPart } from '../request/request-state';

/** The part of a request that the outcome of a success and that of a failure both need. */
export type OutcomeRequest = ResponseContext &
  RedactRequest &
  RequestPart<'envelope' | 'translate' | 'version' | 'links' | 'queryNames'>;

/** Merges the `meta` option and `addMeta()`. Without `onError`, an error is only logged: the response matters more than its meta. */
export function collectAppMeta(
  state: ResponseContext & RedactRequest,
  onError?: (error: unknown) => never,
): MaybePromise<Dictionary | undefined> {
  const { meta } = state.settings.options;
  if (!meta && !state.addedMeta) return undefined;
  const orNothing = (work: () => unknown): MaybePromise<Dictionary | undefined> =>
    attempt(work, (error) =>
      onError
        ? onError(error)
        : state.features.errorLog.log('The meta could not be made', error, state),
    ) as MaybePromise<Dictionary | undefined>;
  return andThen(
    orNothing(() => meta?.(state.request)),
    (fromOption) => orNothing(() => redactMeta(state, { ...fromOption, ...state.addedMeta })),
  );
}

/** Adds the package's own keys to the app's meta. `retryAfter` is the header's value. */
export function completeMeta(
  state: RequestPart<'plan' | 'settings'>,
  meta: Dictionary | undefined,
  retryAfter: unknown,
  omittedErrors = 0,
): Dictionary | undefined {
  const isDeprecated = state.plan.deprecationHeaders !== undefined;
  if (!meta && !isDeprecated && retryAfter === undefined && omittedErrors === 0) return undefined;
  const own = {
    ...(isDeprecated && { deprecated: true }),
    // `Retry-After` may also be a date, which is not copied into the meta.
    ...(/^\d{1,15}$/.test(String(retryAfter)) && { retry_after: Number(retryAfter) }),
    ...(omittedErrors > 0 && { omitted_errors: omittedErrors }),
  };
  return undefinedIfEmpty({ ...meta, ...applyKeyCaseToKeys(own, state.settings.keyCase) });
}
