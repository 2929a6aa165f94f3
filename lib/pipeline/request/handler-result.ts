import type { ResponseOverrides } from '../../replies/response-overrides';

/** A handler's data, with the status, headers and meta that its carriers set. */
export interface HandlerResult {
  readonly data: unknown;
  readonly overrides?: ResponseOverrides;
  /** The data was made for the chosen format alone, or is a stream, so no cache may store it. */
  readonly isUncacheable?: boolean;
}

/** The earlier result when there was none, because an interceptor has answered without the handler. */
export const NO_RESULT: HandlerResult = Object.freeze({ data: undefined });
