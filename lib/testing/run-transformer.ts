import { ResponseContext } from '../core/response-context';
import type { Transformer, TransformerRef } from '../core/transformer';
import { compileTransform } from '../transformers/graph/transformer-graph';
import { isClass } from '../values/class';
import { ignoreRejection, isPromise, mapAll } from '../values/maybe-promise';
import { toPlain } from '../values/visibility/plain-value';
import { asList } from '../values/visibility/visible';
import type { ReceivedResponse } from './test-response';

/** A transformer's class, an instance of it, or a function. */
export type TransformerToRun = TransformerRef | Transformer<never>;

const USE_SERVICE = 'Await TransformService.transform(), and pass its result as the data.';

/** A context for transformers, with as much of the request as the response reveals. */
class TestContext extends ResponseContext {
  traceId = '';
  readonly format = 'json';
  readonly includes = [];
  readonly locale: string;
  readonly request: ResponseContext['request'];

  constructor({ method, url, headers }: ReceivedResponse) {
    super();
    this.locale = (headers['content-language'] as string | undefined) ?? 'en';
    this.request = { method, url, headers: {} };
  }

  resolve(): never {
    throw new TypeError(`toHaveData() has no app to resolve a provider in. ${USE_SERVICE}`);
  }
}

/** Runs a transformer on a model or a list, without relations, and returns the output as plain JSON values. */
export function runTransformer(
  data: unknown,
  transformer: TransformerToRun,
  received: ReceivedResponse,
): unknown {
  const name = typeof transformer === 'function' ? transformer.name : transformer.constructor.name;
  const transform = compileTransform(instantiate(transformer), name);
  const context = new TestContext(received);
  const items = asList(data);
  const outputs = mapAll(items ?? [data], (model) =>
    model === null ? null : transform(model, context),
  );
  if (isPromise(outputs)) {
    ignoreRejection(outputs);
    throw new TypeError(`toHaveData() cannot wait for ${name}, which is async. ${USE_SERVICE}`);
  }
  return toPlain(items ? outputs : outputs[0]);
}

function instantiate(transformer: TransformerToRun): Transformer {
  if (typeof transformer !== 'function') return transformer as Transformer;
  if (!isClass(transformer)) return { transform: transformer } as Transformer;
  if (transformer.length === 0) return new (transformer as new () => Transformer)();
  throw new TypeError(
    `${transformer.name} has dependencies. Pass an instance, as in { transformer: app.get(${transformer.name}) }.`,
  );
}
