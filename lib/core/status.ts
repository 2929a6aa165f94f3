import { STATUS_CODES } from 'node:http';

const DEFAULT_CODES = new Map([
  [400, 'bad_request'],
  [401, 'unauthenticated'],
  [403, 'forbidden'],
  [404, 'not_found'],
  [406, 'not_acceptable'],
  [409, 'state_conflict'],
  [413, 'payload_too_large'],
  [415, 'unsupported_media_type'],
  [422, 'validation_failed'],
  [429, 'rate_limited'],
  [500, 'server_error'],
]);

/** The error codes that have a built-in error number, in the order of those numbers. */
export const NUMBERED_CODES: readonly string[] = [...DEFAULT_CODES.values()];

const CODES_BY_STATUS = new Map(
  Object.entries(STATUS_CODES).map(([status, phrase = '']) => [
    Number(status),
    DEFAULT_CODES.get(Number(status)) ??
      phrase.toLowerCase().replaceAll("'", '').replace(/\W+/g, '_'),
  ]),
);

export const ALL_DEFAULT_CODES: ReadonlySet<string> = new Set(CODES_BY_STATUS.values());

/** RFC 9110, 15: an unknown status counts as the x00 of its class. */
const toBaseStatus = (status: number): number => status - (status % 100);

export function reasonPhrase(status: number): string {
  return STATUS_CODES[status] ?? STATUS_CODES[toBaseStatus(status)] ?? '';
}

export function defaultCode(status: number): string {
  return CODES_BY_STATUS.get(status) ?? CODES_BY_STATUS.get(toBaseStatus(status)) ?? '';
}

export function hasNoBody(status: number): boolean {
  return status === 204 || status === 205 || status === 304;
}
