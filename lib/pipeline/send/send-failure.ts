import { hasNoBody } from '../../core/status';
import { compileEnvelope } from '../../envelope/envelope';
import { envelopes } from '../../envelope/envelopes';
import type { Failure } from '../../errors/failure';
import { FALLBACK_FORMAT } from '../../formats/fallback-format';
import { andThen, attempt, type MaybePromise } from '../../values/maybe-promise';
import { classifyError } from '../outcome/classify-error';
import { buildMinimalOutcome, toFailureOutcome } from '../outcome/failure-outcome';
import type { Content } from '../render/content';
import { render, type RenderJob } from '../render/render';
import type { Exchange } from '../request/exchange';
import { hashToWeakTag } from './entity-tag';
import { clearSuccessHeaders, setErrorHeaders, setRetryAfter } from './failure-headers';
import { isAbandonedStream, isAfterMiddlewareAnswered } from './harmless-errors';
import { sendAfterMiddleware } from './replaced-json';
import { applyContentType, exposeHeaders, setRouteHeaders } from './response-headers';
import { warnOfUndocumentedError } from './undocumented-responses';

/** The ways to write a failure. Each leaves out more of the app's own code, which may be what made the previous one fail. */
const JOBS = [inChosenFormat, inBuiltInJson, inStandardEnvelope];

/** Answers whatever was thrown with one response in the error contract. It never throws. */
export function sendFailure(
  exchange: Exchange,
  thrown: unknown,
  mapPlatformError?: (thrown: unknown) => unknown,
): void {
  const { state, response } = exchange;
  void response.openStreams?.fail(thrown);
  if (isAbandonedStream(response, thrown)) return;
  const { errorLog } = state.features;
  const classified = classifyError(state, thrown, mapPlatformError);
  const { failure, mapped } = classified;
  if (isAfterMiddlewareAnswered(exchange, thrown, failure.status)) return;
  if (response.raw.headersSent) {
    errorLog.report('A response was cut', thrown, state, mapped);
    return response.cut();
  }
  if (failure.status >= 500) errorLog.report(String(failure.status), thrown, state, mapped);
  warnOfUndocumentedError(state, classified);
  clearSuccessHeaders(response, failure.status);
  void renderAndSend(exchange, failure, thrown, 0);
}

/** Tries the job at `index` of {@link JOBS}, and the next one if that fails. After the last, the response is cut. */
function renderAndSend(
  exchange: Exchange,
  failure: Failure,
  thrown: unknown,
  index: number,
): MaybePromise<void> {
  const { state, response } = exchange;
  const createJob = JOBS[index];
  if (!createJob || response.raw.headersSent) return response.cut();
  const run = (job: RenderJob): MaybePromise<void> =>
    andThen(render(state, response, job), (content) => send(exchange, failure, job, content));
  return attempt(
    () => andThen(createJob(exchange, failure, thrown), run),
    (error) => {
      state.features.errorLog.log('An error response could not be made', error, state);
      return renderAndSend(exchange, failure, thrown, index + 1);
    },
  );
}

function inChosenFormat(
  { state, response }: Exchange,
  failure: Failure,
  thrown: unknown,
): MaybePromise<RenderJob> {
  setErrorHeaders(response, failure);
  return andThen(toFailureOutcome(state, response, failure, thrown), (outcome) => {
    const { offeredFormat, plan, features, envelope } = state;
    // A format that cannot hold an error, such as CSV, gives way to JSON.
    const json = plan.offer.json ?? features.renderers.json;
    const format = offeredFormat.abilities.rendersErrors ? offeredFormat : json;
    return { kind: 'failure', outcome, template: envelope.failure, format };
  });
}

function inBuiltInJson({ state }: Exchange, failure: Failure): RenderJob {
  const outcome = buildMinimalOutcome(state, failure);
  return { kind: 'fallback', outcome, template: state.envelope.failure, format: FALLBACK_FORMAT };
}

function inStandardEnvelope({ state }: Exchange, failure: Failure): RenderJob {
  const template = compileEnvelope(envelopes.standard, state.settings.keyCase).failure;
  const outcome = buildMinimalOutcome(state, failure);
  return { kind: 'fallback', outcome, template, format: FALLBACK_FORMAT };
}

function send(
  { state, response }: Exchange,
  failure: Failure,
  { outcome }: RenderJob,
  content: Content,
): void {
  // A timeout or another filter may have answered while the meta was awaited.
  if (response.raw.headersSent) return;
  setRetryAfter(response, failure);
  if (state.plan.steps.setsRouteHeaders) setRouteHeaders(state, response, outcome.locale);
  response.status = outcome.status;
  exposeHeaders(state, response);
  response.dropTrailerHeader();
  if (hasNoBody(outcome.status)) return response.reply(undefined);
  // Express would add an ETag anyway, and its way of hashing is several times slower.
  if (typeof content.payload === 'string' && response.platform.generatesEtags())
    response.setHeader('ETag', hashToWeakTag(content.payload));
  const payload = applyContentType(response, content);
  if (content.serializeLater) sendAfterMiddleware(response, content.serializeLater);
  response.reply(payload);
}
