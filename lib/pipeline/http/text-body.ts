import type { AbstractHttpAdapter } from '@nestjs/core';
import type { ResponseWriter } from './response-writer';

/** Above this many characters, it pays to encode a body once, for its length, its ETag and the socket. */
const LARGE_BODY_LENGTH = 2000;

const ownReplies = new WeakSet<object>();

/**
 * A finished text, on its way through Nest to the adapter's `reply()`. It lets go of the text when it is sent, since
 * Nest 12 keeps a result alive until the next full garbage collection.
 */
export class TextBody {
  private bytes: Buffer | undefined;

  constructor(
    private readonly response: ResponseWriter,
    private text: string,
  ) {}

  /** The body in the form that is the fastest to hash and to send. */
  encode(): string | Buffer {
    const { text } = this;
    return text.length > LARGE_BODY_LENGTH ? (this.bytes ??= Buffer.from(text)) : text;
  }

  /** What Nest must be given. An adapter whose `reply()` the app has replaced may sign or log the text, so it gets that. */
  toPayload(): TextBody | string {
    return ownReplies.has(getReply(this.response.platform.adapter)) ? this : this.text;
  }

  send(): void {
    const { response, text } = this;
    const encoded = this.encode();
    this.text = '';
    this.bytes = undefined;
    response.platform.sendText(response.native, text, encoded);
  }
}

// Nest tests each result for a plain object by comparing the source of its own constructor, if it has one. That is slow.
Reflect.deleteProperty(TextBody.prototype, 'constructor');

/** Lets a {@link TextBody} skip the adapter's own `reply()`, whose checks for files and objects it does not need. */
export function acceptTextBodies(adapter: AbstractHttpAdapter): void {
  if (!hasOriginalReply(adapter)) return;
  const prototype = Reflect.getPrototypeOf(adapter) as AbstractHttpAdapter;
  adapter.reply = (response: unknown, body: unknown, status?: number): unknown => {
    if (!(body instanceof TextBody)) return prototype.reply.call(adapter, response, body, status);
    if (status !== undefined) adapter.status(response, status);
    return body.send();
  };
  ownReplies.add(getReply(adapter));
}

/** False if a subclass overrides `reply()`, or if it is wrapped. Nest's own calls `getStream()`, which a minifier keeps. */
function hasOriginalReply(adapter: AbstractHttpAdapter): boolean {
  let definitions = 0;
  for (let owner: object | null = adapter; owner; owner = Reflect.getPrototypeOf(owner))
    if (Object.hasOwn(owner, 'reply')) definitions++;
  return definitions === 1 && String(getReply(adapter)).includes('getStream');
}

function getReply(adapter: { reply: Function }): Function {
  return adapter.reply;
}
