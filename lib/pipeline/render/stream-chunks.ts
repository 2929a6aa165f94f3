import { StreamableFile } from '@nestjs/common';
import { Readable } from 'node:stream';
import { logger } from '../../core/logger';
import type { ResponseContext } from '../../core/response-context';
import type { OfferedFormat } from '../../formats/offer';
import type { Chunk } from '../../formats/renderer';
import { ignoreRejection } from '../../values/maybe-promise';
import { isRowsClosed } from '../../values/streams/row-batcher';
import { isUtf8Text } from '../../values/text/utf8-writer';
import { cutResponse, resetConnection, watchForStall } from '../http/connection';
import type { ResponseWriter } from '../http/response-writer';
import type { RequestPart } from '../request/request-state';
import { checkChunk, collectChunks, type Content, joinChunks, toBytes } from './content';

export type StreamRequest = ResponseContext & RequestPart<'plan' | 'settings' | 'features'>;

const MAX_WRITE_BYTES = 128 * 1024;

/** Sends a renderer's chunks as they come. It waits for the first, so that an early failure is an ordinary error. */
export async function streamChunks(
  state: StreamRequest,
  response: ResponseWriter,
  format: OfferedFormat,
  source: AsyncIterator<unknown>,
): Promise<Content> {
  const first = await source.next();
  // If every row has been read already, let the interceptors finish before the first byte, as they do for an array.
  if (first.done || response.openStreams?.areDrained) {
    const chunks = first.done ? [] : await collectChunks(prepend(first.value, source), format);
    await response.openStreams?.finish();
    return joinChunks(response, format, chunks);
  }
  const isText = typeof checkChunk(first.value, format) === 'string' || isUtf8Text(first.value);
  // The compression middleware adds `flush`, and buffers small chunks until it is called.
  const flush = (response.raw as { flush?: () => void }).flush?.bind(response.raw);

  async function* writes(): AsyncGenerator<Chunk> {
    // Before Nest 12, Express would read every row of a body that it does not send.
    if (state.request.method === 'HEAD') return;
    try {
      for (let step: IteratorResult<unknown> = first; !step.done; step = await source.next()) {
        if (flush) setImmediate(flush);
        yield* splitIntoWrites(checkChunk(step.value, format));
      }
      await response.openStreams?.finish();
    } catch (error) {
      void response.openStreams?.fail(error);
      if (!isRowsClosed(error) && !stream.destroyed)
        state.features.errorLog.report('A stream was cut', error, state);
      response.cut();
      // Destroy the stream. Ending it would finish the response, and a truncated file would look complete.
      stream.destroy();
    }
  }
  const stream = Readable.from(writes(), { objectMode: false });
  // Close the source here and not in a `finally` above, since the generator may never start.
  stream.once('close', () => ignoreRejection(source.return?.()));
  cutIfStalled(state, response);
  return { payload: new StreamableFile(stream), mediaType: format.mediaType, isText };
}

async function* prepend(first: unknown, rest: AsyncIterator<unknown>): AsyncGenerator {
  yield first;
  yield* { [Symbol.asyncIterator]: () => rest };
}

/** A socket reports only finished writes. With one huge write, a slow client would look stalled. */
function splitIntoWrites(chunk: Chunk): Chunk[] {
  if (chunk.length <= MAX_WRITE_BYTES) return [chunk];
  const bytes = toBytes(chunk);
  return Array.from({ length: Math.ceil(bytes.length / MAX_WRITE_BYTES) }, (_, index) =>
    bytes.subarray(index * MAX_WRITE_BYTES, (index + 1) * MAX_WRITE_BYTES),
  );
}

function cutIfStalled(state: StreamRequest, response: ResponseWriter): void {
  const { stalledMs } = state.settings;
  const stopWatching = watchForStall(response.raw, stalledMs, () => {
    logger.warn(
      `A stream of ${state.plan.name} was cut [${state.traceId}]: its client has read nothing for ${stalledMs / 1000} s.`,
    );
    void response.openStreams?.fail(new Error('The response was cut: its client has stalled.'));
    resetConnection(response.raw);
    cutResponse(response.raw);
  });
  response.onEnd(stopWatching);
}
