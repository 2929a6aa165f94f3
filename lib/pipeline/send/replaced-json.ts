import type { ResponseWriter } from '../http/response-writer';

/**
 * Sends the body that a middleware's replaced `res.json` passes on to the original.
 * `answersNotModified` gets the serialized text, and returns true if it has made the response a 304.
 */
export function sendAfterMiddleware(
  response: ResponseWriter,
  serialize: (body: unknown) => string,
  answersNotModified?: (text: string) => boolean,
): void {
  response.platform.interceptNativeJson(response.native, (body) => {
    const text = serialize(body);
    if (answersNotModified?.(text)) return response.native.send(undefined);
    // Platforms add a charset for text, which JSON:API's media type must not have.
    const hasCharset = response.getHeader('content-type')?.includes('charset=') ?? true;
    return response.native.send(hasCharset ? text : Buffer.from(text));
  });
}
