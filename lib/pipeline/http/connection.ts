import type { ServerResponse } from 'node:http';
import { Socket } from 'node:net';

const MAX_CHECK_INTERVAL_MS = 1000;

/** Aborts a response so that the client sees a failure, and not a shorter body. Each protocol needs its own way. */
export function cutResponse(raw: ServerResponse): void {
  const error = new Error('The response was cut.');
  // Without an error, HTTP/2 would end the stream as if it were complete.
  if (raw.req.httpVersionMajor === 2) raw.destroy(error);
  else if (raw.socket instanceof Socket) {
    // In HTTP/1.0, which nginx speaks to upstreams, a closed connection ends the body. Only a reset shows failure.
    if (raw.req.httpVersion === '1.0') resetConnection(raw);
    raw.destroy();
  } else {
    // A Lambda adapter has no socket, and waits for the response's end or error.
    raw.on('error', () => undefined).emit('error', error);
    raw.destroy();
  }
}

/** Sends a TCP reset, which also discards the bytes that the operating system still buffers for the client. */
export function resetConnection(raw: ServerResponse): void {
  try {
    if (raw.req.httpVersionMajor === 1) raw.socket?.resetAndDestroy();
  } catch {
    // TLS and Unix sockets cannot be reset.
  }
}

/** Over HTTP/1.0, turns any close before the body's end, such as by a shutdown, into a reset. */
export function resetIfClosedEarly(raw: ServerResponse): void {
  const { socket } = raw;
  if (raw.req.httpVersion !== '1.0' || !(socket instanceof Socket) || socket.destroyed) return;
  const { destroy } = socket as { destroy: Socket['destroy'] };
  const release = (): void => {
    socket.destroy = destroy;
    unfinished.delete(socket);
    if (unfinished.size === 0) process.off('exit', destroyUnfinished);
  };
  socket.destroy = (error) => {
    release();
    if (!raw.writableFinished && !socket.writableEnded) resetConnection(raw);
    return socket.destroy(error);
  };
  raw.once('finish', release);
  if (unfinished.add(socket).size === 1) process.once('exit', destroyUnfinished);
}

/** The sockets of running HTTP/1.0 streams. At exit, the operating system would close them as if complete. */
const unfinished = new Set<Socket>();

function destroyUnfinished(): void {
  for (const socket of unfinished) socket.destroy();
}

/**
 * Calls `onStall` once a client has read none of the pending bytes for `limitMs`. A slow source is no stall,
 * since nothing is pending then. Returns the function that stops the watch.
 */
export function watchForStall(
  raw: ServerResponse,
  limitMs: number,
  onStall: () => void,
): () => void {
  let pendingBytes = 0;
  let lastProgress = performance.now();
  const check = (): void => {
    const { writableLength } = raw;
    if (!writableLength || writableLength < pendingBytes) lastProgress = performance.now();
    pendingBytes = writableLength;
    if (performance.now() - lastProgress < limitMs) return;
    clearInterval(timer);
    onStall();
  };
  const timer = setInterval(check, Math.min(limitMs / 4, MAX_CHECK_INTERVAL_MS)).unref();
  raw.on('drain', () => (lastProgress = performance.now()));
  return () => clearInterval(timer);
}
