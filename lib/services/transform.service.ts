import { Injectable } from '@nestjs/common';
import type { TransformerRef, TransformOptions } from '../core/transformer';
import { RequestState } from '../pipeline/request/request-state';
import type { Runtime } from '../routes/runtime';
import { convertNested } from '../transformers/converter';
import { includedPaths } from '../transformers/selection';

/** Runs transformers outside HTTP: in gateways, queues and tests. */
@Injectable()
export class TransformService {
  /** @internal */
  constructor(private readonly runtime: Runtime) {}

  /** Transforms one item or a list. Without a transformer, the models' own bindings apply. */
  async transform(
    value: unknown,
    transformer?: TransformerRef,
    options: TransformOptions = {},
  ): Promise<unknown> {
    const { transformers, settings } = this.runtime.features;
    const selection = transformer
      ? transformers.resolveSelection({ transformer, options })
      : undefined;
    const state = new RequestState(this.runtime);
    Object.defineProperty(state, 'includes', { value: selection ? includedPaths(selection) : [] });
    const scope = { ...state.transformScope, modelOptions: options };
    const output = await transformers.apply(value, selection, scope);
    return convertNested(output, settings.options.converters ?? [], scope);
  }
}
