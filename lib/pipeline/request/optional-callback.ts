import type { ResponseContext } from '../../core/response-context';
import { ignoreRejection } from '../../values/maybe-promise';
import type { RequestPart } from './request-state';

/** Runs an option's function that the response can do without. If it throws, that is logged and ignored. */
export function runOptionalCallback(
  state: ResponseContext & RequestPart<'features'>,
  option: string,
  callback: () => unknown,
): unknown {
  try {
    const result = callback();
    ignoreRejection(result);
    return result;
  } catch (error) {
    state.features.errorLog.log(`The ${option} option failed`, error, state);
    return undefined;
  }
}
