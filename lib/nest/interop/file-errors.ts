import { StreamableFile } from '@nestjs/common';
import { isStreamableFile } from '../../core/nest-classes';
import type { Exchange } from '../../pipeline/request/exchange';
import { delegatesErrorsToNest } from '../../pipeline/send/nest-failure';
import { sendFailure } from '../../pipeline/send/send-failure';
import { wrapMethod } from '../internals/wrap-method';

const withOwnHandler = new WeakSet<object>();
const withOwnLogger = new WeakSet<object>();

/** Records the files whose handler or logger the app sets. Only that call tells it from Nest's per-file default. */
export function trackFileErrorHandlers(): void {
  const filesBySetter = { setErrorHandler: withOwnHandler, setErrorLogger: withOwnLogger };
  for (const [method, files] of Object.entries(filesBySetter)) {
    wrapMethod(StreamableFile.prototype, method, (set, file, handler: unknown) => {
      files.add(file);
      return set(handler);
    });
  }
}

/** Sends a file's read error by the error contract, unless the app has set its own error handler. */
export function handleFileErrors(exchange: Exchange, payload: unknown): void {
  if (!isStreamableFile(payload) || withOwnHandler.has(payload)) return;
  if (delegatesErrorsToNest(exchange.state)) return;
  const { platform, raw } = exchange.response;
  if (platform.callsFileHandler) {
    payload.setErrorHandler((error) => exchange.fail(error));
    // The package logs the error, so Nest's default logger would repeat it.
    if (!withOwnLogger.has(payload)) payload.setErrorLogger(() => undefined);
    return;
  }
  // Fastify passes an error before the first byte to its error handler, but drops a later one without logging it.
  payload.getStream().once('error', (error) => {
    if (raw.headersSent) sendFailure(exchange, error);
  });
}
