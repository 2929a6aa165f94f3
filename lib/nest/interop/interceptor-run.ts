import { prepareForInterceptor } from '../../pipeline/answer';
import type { Exchange } from '../../pipeline/request/exchange';
import { ReplayGuard } from './replay-guard';

/** Follows the values, other than streams, that enter and leave one of the app's interceptors in one request. */
export class InterceptorRun {
  private received: { value: unknown } | undefined;

  constructor(
    readonly exchange: Exchange,
    readonly name: string,
  ) {}

  onInput(value: unknown): unknown {
    this.received = { value };
    this.recordResult(value);
    return value;
  }

  /** Unwraps and transforms a `Reply` or a model that the interceptor added, before the next can strip its class. */
  onOutput(value: unknown): unknown {
    if (!this.received) this.acceptOwnAnswer(value);
    else if (value !== this.received.value) this.recordResult(value);
    return prepareForInterceptor(this.exchange, value, true);
  }

  /** The interceptor answers without a result from the handler: from a cache, or in place of an error. */
  private acceptOwnAnswer(value: unknown): void {
    const { state, handoff } = this.exchange;
    const { plan } = state;
    if (ReplayGuard.of(plan).isWrongReplay(state, value)) {
      throw new TypeError(
        `${plan.name}: ${this.name} seems to answer with a result that it has stored, which is one batch, one page or another format's. ` +
          'Extend CacheInterceptor, or keep it off this route. If it is no cache, let it answer with Reply.ok(data).',
      );
    }
    if (plan.paging && !state.isListExport && Array.isArray(value) && value.length > 0) {
      state.runtime.warnOnce(
        `${plan.name} is paged, and ${this.name} answers with a bare list, which is sent without pagination. If it is a cache, extend CacheInterceptor.`,
      );
    }
    if (handoff) handoff.result = handoff.validFormats = undefined;
  }

  private recordResult(value: unknown): void {
    const { exchange } = this;
    if (exchange.handoff?.validFormats)
      ReplayGuard.of(exchange.state.plan).recordResult(exchange, value);
  }
}
