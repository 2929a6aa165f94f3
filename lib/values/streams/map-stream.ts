import { AsyncResource } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { ignoreRejection } from '../maybe-promise';
import { deferStreamErrors } from './row-source';

type MapItem = (item: unknown) => unknown;

/** Maps a stream item by item, as it is read. The result is the same kind of stream as `source`. */
export function mapStream(source: AsyncIterable<unknown>, map: MapItem): AsyncIterable<unknown> {
  // Nest refuses a stream that was already read from. A mapped copy would hide that, and send the rest as the whole.
  if ((source as ReadableStream).locked || Readable.isDisturbed(source as Readable)) return source;
  const mapItem = AsyncResource.bind(map);
  if (source instanceof ReadableStream) {
    return source.pipeThrough(
      new TransformStream({
        transform: async (item, output) => output.enqueue(await mapItem(item)),
      }),
    );
  }
  deferStreamErrors(source);
  const mapped = mapIterable(source, mapItem);
  if (!(source instanceof Readable)) return mapped;
  const stream = Readable.from(mapped);
  deferStreamErrors(stream);
  return stream;
}

/** Written by hand, because a generator would handle `return()` only after its source's next item. */
function mapIterable(
  source: AsyncIterable<unknown>,
  mapItem: MapItem,
): AsyncIterableIterator<unknown> {
  let iterator: AsyncIterator<unknown> | undefined;
  const getIterator = (): AsyncIterator<unknown> => (iterator ??= source[Symbol.asyncIterator]());
  const close = async (): Promise<IteratorResult<unknown>> => {
    (source as Partial<Readable>).destroy?.();
    await getIterator().return?.();
    return { done: true, value: undefined };
  };
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      const step = await getIterator().next();
      try {
        return step.done ? step : { done: false, value: await mapItem(step.value) };
      } catch (error) {
        ignoreRejection(close());
        throw error;
      }
    },
    return: close,
  };
}
