import type { Failure } from '../../errors/failure';
import type { ResponseWriter } from '../http/response-writer';
import { retryAfterSeconds } from '../outcome/failure-outcome';

/** These headers describe the body of the success that will not be sent. */
const CONTENT_HEADERS = new Set([
  'content-type',
  'content-length',
  'content-disposition',
  'content-encoding',
  'content-range',
  'etag',
  'last-modified',
]);

/** Removes the headers of the intended success from a response that is going to fail with `status`. */
export function clearSuccessHeaders(response: ResponseWriter, status: number): void {
  response.dropSuccessHeaders();
  // A temporary failure must not be cached, or it would outlast its cause.
  const isTemporary = status >= 500 || status === 408 || status === 429;
  for (const name of response.platform.headerNames(response.native)) {
    if (CONTENT_HEADERS.has(name) || (isTemporary && allowsCaching(name, response)))
      response.removeHeader(name);
  }
}

/** Sets the headers that an `ApiException` was thrown with. */
export function setErrorHeaders(response: ResponseWriter, { headers }: Failure): void {
  for (const name in headers) response.setHeader(name.toLowerCase(), headers[name] ?? '');
}

export function setRetryAfter(response: ResponseWriter, failure: Failure): void {
  const seconds = retryAfterSeconds(failure);
  if (seconds !== undefined) response.setHeader('Retry-After', seconds);
}

/** Whether a header lets a cache store the response. CDNs also read `CDN-Cache-Control` and `Surrogate-Control`. */
function allowsCaching(name: string, response: ResponseWriter): boolean {
  const value = response.getHeader(name) ?? '';
  if (name === 'expires') return /[a-z]/i.test(value) && Date.parse(value) > Date.now();
  if (!name.endsWith('cache-control') && name !== 'surrogate-control') return false;
  return /\bpublic\b|(?:max-?age|stale-[a-z-]+)="?0*[1-9]/i.test(value) && !/no-store/i.test(value);
}
