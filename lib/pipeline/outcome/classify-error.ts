import type { ResponseContext } from '../../core/response-context';
import { findAttachedIssues } from '../../core/validation-issue';
import { type Failure, SERVER_FAILURE } from '../../errors/failure';
import { toFailure } from '../../errors/to-failure';
import { translateI18nKeys } from '../../errors/validation/nestjs-i18n';
import type { RequestPart } from '../request/request-state';

type ClassifyRequest = ResponseContext & RequestPart<'plan' | 'settings' | 'features' | 'envelope'>;

export interface ClassifiedError {
  readonly failure: Failure;
  /** What `errors.map` or the platform has made of the thrown value, or else that value. */
  readonly mapped?: unknown;
  /** An entry of `errors.map` has matched. */
  readonly isMappedByApp?: boolean;
}

/** Decides what a thrown value means to the client. Never throws. */
export function classifyError(
  state: ClassifyRequest,
  thrown: unknown,
  mapPlatformError?: (thrown: unknown) => unknown,
): ClassifiedError {
  const { catalogue, errorMapper, errorLog } = state.features;
  try {
    const fromApp = errorMapper.map(thrown, state);
    const mapped = fromApp ?? mapPlatformError?.(thrown) ?? thrown;
    const failure = toFailure(mapped, chooseValidationStatus(state, mapped), thrown);
    return {
      failure: catalogue.applyDefaults(translateI18nKeys(failure, state.request)),
      mapped,
      isMappedByApp: fromApp !== undefined,
    };
  } catch (error) {
    errorLog.log('An error could not be read or mapped', error, state);
    return { failure: catalogue.applyDefaults(SERVER_FAILURE) };
  }
}

/** An envelope may prescribe the status for an unknown `include` or `sort`, as JSON:API does. */
function chooseValidationStatus(state: ClassifyRequest, thrown: unknown): number {
  const { field, rule } = findAttachedIssues(thrown)?.issues[0] ?? {};
  const isAbout = (key: 'include' | 'sort'): boolean =>
    state.plan.reservedParameters.includes(key) && field === state.settings.queryNames[key];
  const isUnknownName = rule === 'isIn' && (isAbout('include') || isAbout('sort'));
  return (
    (isUnknownName && state.envelope.failure.unknownNameStatus) || state.settings.validationStatus
  );
}
