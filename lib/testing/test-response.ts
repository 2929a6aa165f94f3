import { isJsonType } from '../values/text/media-type';

/** A response from supertest or from Fastify's `inject()`. */
export interface TestResponse {
  /** The HTTP status. */
  readonly statusCode: number;
  /** The headers, by name in lower case. */
  readonly headers: Readonly<Record<string, unknown>>;
}

/** The members of supertest's response and of Fastify's, together. */
interface ClientResponse extends TestResponse {
  text?: string;
  payload?: string;
  body?: unknown;
  req?: { method?: string; path?: string };
  raw?: { req?: { method?: string; url?: string } };
}

export interface ReceivedResponse {
  status: number;
  headers: TestResponse['headers'];
  mediaType: string;
  text: string;
  /** The parsed body, or `undefined` if it is not JSON. */
  body: unknown;
  method: string;
  url: string;
}

export function normalizeResponse(response: ClientResponse): ReceivedResponse {
  if (typeof response?.statusCode !== 'number') {
    throw new TypeError(
      "expectApi() takes a response from supertest or Fastify's inject(). Await the request first. In a unit test, it also takes a Reply or a page.",
    );
  }
  const { statusCode: status, headers, payload, body, req, raw } = response;
  const { text = payload ?? (Buffer.isBuffer(body) ? body.toString() : '') } = response;
  const mediaType = (headers['content-type'] as string | undefined)?.split(';')[0]?.trim() ?? '';
  return {
    status,
    headers,
    mediaType,
    text,
    body: isJsonType(mediaType) && text !== '' ? JSON.parse(text) : undefined,
    method: req?.method ?? raw?.req?.method ?? 'GET',
    url: req?.path ?? raw?.req?.url ?? '',
  };
}
