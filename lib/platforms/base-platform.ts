import type { AbstractHttpAdapter } from '@nestjs/core';
import type { FormatOptions } from '../formats/renderer';
import type { HttpResponse } from '../pipeline/http/platform';
import type { Replacer } from '../values/visibility/plain-value';

/** The defaults of a `Platform`. Only one platform differs from each. */
export abstract class BasePlatform {
  readonly bypassesReply: boolean = false;
  /** The path of every route in the router, whether Nest or the app registered it. */
  protected paths = new Set<unknown>();

  constructor(readonly adapter: AbstractHttpAdapter) {}

  hasOwnRoute(path: string): boolean {
    return this.paths.has(path);
  }

  hasSerializationHooks(_response: HttpResponse): boolean {
    return false;
  }

  objectPayload(_response: HttpResponse, body: unknown, write: (body: unknown) => string): unknown {
    return write(body);
  }

  sendText(response: HttpResponse, text: string): void {
    response.send(text);
  }

  bytesPayload(bytes: Buffer): unknown {
    return bytes;
  }

  jsonOptions(options: FormatOptions): FormatOptions {
    return options;
  }

  generatesEtags(): boolean {
    return false;
  }

  replacer(): Replacer | undefined {
    return undefined;
  }
}
