import { sample } from 'openapi-sampler';
import { Outcome, type Paging } from '../../core/outcome';
import { defaultCode, reasonPhrase } from '../../core/status';
import type { CompiledTemplate } from '../../envelope/envelope';
import { resolveProblemType } from '../../errors/problem-type';
import { buildPagination } from '../../lists/paging/pagination';
import { type Dictionary, mapValues, undefinedIfEmpty } from '../../values/dictionary';
import { Links } from '../../values/text/url';
import { toPlain } from '../../values/visibility/plain-value';
import type { Document, ErrorCode } from '../model/document';
import type { Schema } from '../model/schema';
import { buildPromisedMetaSchema } from './meta-schema';
import type { OperationContext } from './operation-context';
import { buildSummarySchema } from './summary-schema';

/* Examples are built by the template that builds the real bodies. */

export function sampleSchema(document: Document, schema: Schema): unknown {
  return sample(schema as never, { skipReadOnly: true, quiet: true }, document);
}

function createOutcome({ features }: OperationContext, status: number): Outcome {
  const outcome = new Outcome(status, '', features.translations?.locales.fallback ?? 'en')
    .setRequestUrl({ links: new Links('/example', ''), queryNames: features.settings.queryNames })
    .withoutTraceIdAndTime();
  outcome.traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
  return outcome;
}

export function buildSuccessExample(
  context: OperationContext,
  template: CompiledTemplate,
  status: number,
  data: unknown,
): unknown {
  const { plan, views, features } = context;
  const { queryNames, pageSizes } = features.settings;
  const outcome = createOutcome(context, status);
  const items = [data].flat();
  outcome.data = plan.paging ? items : data;
  outcome.message = plan.message ?? reasonPhrase(status);
  outcome.code = defaultCode(status);
  const node = plan.transformer && views.resolveNode(plan.transformer);
  outcome.shape = { type: node?.type ?? plan.resourceName, relations: {} };
  if (template.sendsMeta) outcome.meta = samplePromisedMeta(context);
  if (plan.paging) {
    const { perPage } = pageSizes;
    const paging: Paging =
      plan.paging === 'page'
        ? { kind: 'page', page: 1, perPage, total: items.length, count: items.length }
        : { kind: 'cursor', perPage, next: null, prev: null };
    outcome.pagination = buildPagination(paging, queryNames, undefined);
    const summary = buildSummarySchema(context, undefined);
    if (summary)
      outcome.meta = { ...outcome.meta, summary: sampleSchema(context.document, summary) };
  }
  return toPlain(template.build(outcome));
}

/** Samples each key by itself, since the sample of a whole object leaves out its `readOnly` keys. */
function samplePromisedMeta(context: OperationContext): Dictionary | undefined {
  const { properties = {} } = buildPromisedMetaSchema(context);
  return undefinedIfEmpty(mapValues(properties, (key) => sampleSchema(context.document, key)));
}

export function buildFailureExample(
  context: OperationContext,
  template: CompiledTemplate,
  { code, status, number, message }: ErrorCode,
  detailsSchema: Schema | undefined,
): unknown {
  const details = detailsSchema && sampleSchema(context.document, detailsSchema);
  const outcome = createOutcome(context, status);
  Object.assign(outcome, {
    code,
    number,
    message,
    title: reasonPhrase(status),
    problemType: resolveProblemType(context.features.settings.options.errors, code),
    details,
    errors: [{ code, message, details }],
  });
  return toPlain(template.build(outcome));
}
