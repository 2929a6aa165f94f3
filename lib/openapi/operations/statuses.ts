import { hasNoBody } from '../../core/status';
import type { ResponseMap } from '../model/document';
import type { OperationContext } from '../schemas/operation-context';
import { isDefaultResponseData } from './default-response';
import {
  controlsResponse,
  getRedirectStatus,
  inferResultKind,
  injectsResponse,
} from './handler-result';

/** The lowest status that a response's key stands for: 400 for `4XX`, and `NaN` for `default`. */
export function toLowestStatus(key: string): number {
  return Number(key.replace(/XX$/, '00'));
}

/** Every status that the responses name, by itself or by a range. */
export function listStatuses(responses: ResponseMap): Set<number> {
  const statuses = Object.keys(responses).flatMap((key) => {
    const length = key.endsWith('XX') ? 100 : 1;
    return Array.from({ length }, (_, offset) => toLowestStatus(key) + offset);
  });
  return new Set(statuses);
}

export function listSuccessKeys(responses: ResponseMap): string[] {
  return Object.keys(responses).filter((key) => toLowestStatus(key) < 400);
}

/**
 * Makes sure that the status that Nest sends by default has a response, in place. Returns that response's
 * key if it is only a guess: the app has declared other statuses, which a `Reply` may always send instead.
 */
export function addActualStatus(
  context: OperationContext,
  responses: ResponseMap,
): string | undefined {
  const { plan } = context;
  const { status, hasOwnStatus, handlesResponse } = plan.route;
  const redirect = getRedirectStatus(plan);
  if (redirect) addRedirect(redirect, status, responses);
  if (redirect || responses[status]) return undefined;

  const declared = listSuccessKeys(responses);
  const keyWithData = declared.find((key) => key.startsWith('2') && !hasNoBody(Number(key)));
  const isDefaultData =
    !keyWithData && responses.default && isDefaultResponseData(context, responses.default);
  // With `@Res()`, `default` covers any status, and a declared redirect or 204 is set by the handler.
  const isSetByHandler = isDefaultData || (!keyWithData && declared.length > 0);
  if (handlesResponse && injectsResponse(plan) && isSetByHandler) return undefined;

  // `@ApiOkResponse()` on a POST declares 200, but Nest sends 201.
  const isOnlyOk = declared.length === 1 && keyWithData === '200';
  const misplaced = isDefaultData ? 'default' : isOnlyOk && !controlsResponse(plan) && '200';
  if (misplaced) {
    responses[status] = responses[misplaced] ?? {};
    delete responses[misplaced];
    return undefined;
  }
  const isCopied = keyWithData === '2XX' || isOnlyOk;
  const isCertain = isCopied || hasOwnStatus || declared.length === 0;
  if (!isCertain && inferResultKind(plan) === 'reply') return undefined;
  const source = keyWithData && (isCopied || !hasOwnStatus) ? responses[keyWithData] : undefined;
  responses[status] = structuredClone(source ?? {});
  return isCertain ? undefined : String(status);
}

/** Swagger does not read `@Redirect()`, and documents the 200 or 201 that such a route never sends. */
function addRedirect(redirect: number, defaultStatus: number, responses: ResponseMap): void {
  const { description, headers } = responses[defaultStatus] ?? {};
  delete responses[defaultStatus];
  responses[redirect] ??= { description: description || undefined, headers };
}
