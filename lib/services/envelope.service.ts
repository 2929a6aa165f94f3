import { Injectable } from '@nestjs/common';
import { findContext, type HttpRequest } from '../core/response-context';
import { applyClassSerializer } from '../pipeline/data/redact';
import { transform } from '../pipeline/data/transform';
import { unwrapResult } from '../pipeline/data/unwrap-result';
import { classifyError } from '../pipeline/outcome/classify-error';
import { buildFailureOutcome, redactDetails } from '../pipeline/outcome/failure-outcome';
import { collectAppMeta } from '../pipeline/outcome/meta';
import { buildSuccessOutcome } from '../pipeline/outcome/success-outcome';
import { RequestState } from '../pipeline/request/request-state';
import { toNestErrorBody } from '../pipeline/send/nest-failure';
import type { Runtime } from '../routes/runtime';
import { andThen, ignoreRejection, isPromise, type MaybePromise } from '../values/maybe-promise';
import { toPlain } from '../values/visibility/plain-value';

/**
 * Builds a body without sending it, for an app's own filters, gateways and webhooks. Its methods are
 * synchronous, so meta and details that would have to be awaited are left out.
 */
@Injectable()
export class EnvelopeService {
  /** @internal */
  constructor(private readonly runtime: Runtime) {}

  /** Builds the success body for data, a `Reply` or a page. */
  wrap(value: unknown, request?: object): unknown {
    const state = this.createState(request);
    const result = andThen(unwrapResult(state, value), (unwrapped) =>
      transform(state, undefined, unwrapped),
    );
    if (isPromise(result)) {
      ignoreRejection(result);
      throw new TypeError(
        'EnvelopeService.wrap() cannot wait for a promise, or for an async transformer or converter. Await the value or TransformService.transform() first.',
      );
    }
    const { overrides } = result;
    const data = applyClassSerializer(result.data, state.plan.enhancers.classSerializer);
    const meta = unlessPending(collectAppMeta(state));
    const outcome = buildSuccessOutcome(state, { data, overrides }, overrides?.status ?? 200, meta);
    return toPlain(state.envelope.success.build(outcome));
  }

  /** Builds the failure body for anything thrown. It neither logs nor reports. */
  wrapError(error: unknown, request?: object): unknown {
    const state = this.createState(request);
    const { failure, mapped } = classifyError(state, error);
    if (state.envelope.failure.delegatesToNest) return toPlain(toNestErrorBody(mapped));
    const redacted = unlessPending(redactDetails(state, failure)) ?? {
      ...failure,
      details: undefined,
      entries: failure.entries?.map((entry) => ({ ...entry, details: undefined })),
    };
    const meta = unlessPending(collectAppMeta(state));
    return toPlain(state.envelope.failure.build(buildFailureOutcome(state, redacted, error, meta)));
  }

  /** Creates a separate state, so that the response in progress is not affected. */
  private createState(request: object | undefined): RequestState {
    const current = request && (findContext(request) as RequestState | undefined);
    const state = new RequestState(
      this.runtime,
      current?.request ?? (request as HttpRequest | undefined),
      current?.url,
      current?.suffix,
    );
    // The value is not the route's result, so the route's transformer, list and rules do not apply.
    const plan = current?.plan ?? this.runtime.plans.defaultPlan;
    const unset = { transformer: undefined, list: undefined, listQuery: undefined };
    state.bind({ ...plan, ...unset, restrictions: undefined });
    if (current) {
      state.traceId = current.traceId;
      state.addedMeta = current.addedMeta;
    }
    return state;
  }
}

function unlessPending<T>(value: MaybePromise<T>): T | undefined {
  ignoreRejection(value);
  return isPromise(value) ? undefined : value;
}
