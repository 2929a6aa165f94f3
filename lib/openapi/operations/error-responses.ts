import { reasonPhrase } from '../../core/status';
import { listSlots } from '../../envelope/template';
import { isDefinedError } from '../../errors/define-error';
import type { OfferedFormat } from '../../formats/offer';
import { inlineResponse, toPascal } from '../model/components';
import type { ContentMap, ErrorCode, ResponseMap } from '../model/document';
import { anyOf, arraySchema, INTEGER, type Schema, STRING } from '../model/schema';
import { buildFailureExample } from '../schemas/examples';
import { toMetaLabel } from '../schemas/meta-schema';
import type { OperationContext } from '../schemas/operation-context';
import type { BodyContext } from '../schemas/slot-schemas';
import { buildTemplateSchema } from '../schemas/template-schema';
import { injectsResponse } from './handler-result';
import { listPossibleErrors, toErrorCode, toStatusFailure } from './possible-errors';
import { describeHeaders } from './response-headers';
import { listSuccessKeys, toLowestStatus } from './statuses';
import { buildContent } from './success-responses';

/** Nest's usual error body. An exception that was given an object sends that instead. */
const NEST_ERROR: Schema = {
  type: 'object',
  properties: {
    statusCode: INTEGER,
    message: anyOf([STRING, arraySchema(STRING)]),
    error: STRING,
    errorCode: STRING,
  },
  additionalProperties: true,
};

/** Rewrites and adds the responses from 400 up and `default`, in place. Returns the errors that they list. */
export function describeErrors(context: OperationContext, responses: ResponseMap): ErrorCode[] {
  const { features, document, plan, envelopes } = context;
  const delegatesToNest =
    envelopes.length > 0 && envelopes.every(({ failure }) => failure.delegatesToNest);
  const possible = listPossibleErrors(context);
  // Where no success is declared, `default` is the success of a handler that sends its own response.
  const declaredKeys = Object.keys(responses).filter((key) =>
    key === 'default' ? listSuccessKeys(responses).length > 0 : toLowestStatus(key) >= 400,
  );
  const formats = delegatesToNest ? [features.renderers.json] : listErrorFormats(context);

  const keys = new Set([...possible.map(({ status }) => String(status)), ...declaredKeys]);
  return [...keys].flatMap((key) => {
    const status = key === 'default' ? 500 : toLowestStatus(key);
    const matching = possible.filter((error) => error.status === Number(key));
    const known = [...new Map(matching.map((error) => [error.code, error])).values()];
    // A status that only the app declares has no known codes, so it gets the status's default error.
    const errors = known.length > 0 ? known : [toErrorCode(features, toStatusFailure(status))];
    // Under `4XX` or `default`, that error is only an example.
    const listed = String(status) === key ? errors : [];
    const declared = responses[key] ?? {};
    // Where Nest sends the errors, the body that the app has declared is still true.
    if (delegatesToNest && (declared.$ref ?? declared.content)) {
      if (declared.content) declared.content = withJsonMediaType(declared.content);
      return listed;
    }
    const { $ref: _external, ...response } = inlineResponse(document, declared);
    const content = buildContent(formats, buildJsonContent(context, errors, known.length > 0));
    const sendsOwnErrors = plan.route.handlesResponse && injectsResponse(plan);
    responses[key] = {
      ...response,
      description: response.description || (key === 'default' ? 'Error' : reasonPhrase(status)),
      headers: { ...describeHeaders(context, status), ...response.headers },
      content: sendsOwnErrors ? mergeContent(content, response.content) : content,
    };
    return listed;
  });
}

/** A format that cannot render errors, such as CSV, falls back to JSON for them. */
function listErrorFormats({ features, plan }: OperationContext): OfferedFormat[] {
  const { formats, json } = plan.offer;
  const others = formats.filter(({ abilities }) => !abilities.isJson && abilities.rendersErrors);
  const needsJson = json || formats.some(({ abilities }) => !abilities.rendersErrors);
  return needsJson ? [json ?? features.renderers.json, ...others] : others;
}

/** `@ApiProduces()` labels a route's errors too, but Nest sends them as JSON. */
function withJsonMediaType(content: ContentMap): ContentMap {
  const isJson = Object.keys(content).some((type) =>
    /^application\/(?:problem\+)?json\b/.test(type),
  );
  return isJson ? content : { 'application/json': Object.values(content)[0] ?? {}, ...content };
}

/** A handler with `@Res()` may throw, or may write the error that it has declared, so both bodies are allowed. */
function mergeContent(thrown: ContentMap, written: ContentMap = {}): ContentMap {
  const content = { ...thrown };
  for (const [type, media] of Object.entries(written)) {
    const existing = thrown[type];
    content[type] = existing
      ? { ...existing, schema: anyOf([existing.schema ?? {}, media.schema ?? {}]) }
      : media;
  }
  return content;
}

type ErrorGroup = Pick<BodyContext, 'code' | 'details'> & { baseName: string };

/** Errors share one schema, but one with typed details has its own, so that its code tells a client their type. */
function groupErrors(context: OperationContext, errors: readonly ErrorCode[]): ErrorGroup[] {
  const toGroup = (codes: string[], details?: Schema): ErrorGroup => {
    const nameParts = context.exactTypes ? codes : codes.slice(0, 3);
    const baseName = nameParts
      .map(toPascal)
      .join('Or')
      .replace(/Error$/, '');
    return { baseName, code: { type: 'string', enum: codes }, details };
  };
  const plainCodes: string[] = [];
  const detailed: ErrorGroup[] = [];
  for (const { code } of errors) {
    const details = registerDetails(context, code);
    if (details) detailed.push(toGroup([code], details));
    else plainCodes.push(code);
  }
  return plainCodes.length > 0 ? [toGroup(plainCodes), ...detailed] : detailed;
}

function registerDetails(context: OperationContext, code: string): Schema | undefined {
  const { declared, components, plan } = context;
  const definitions = plan.throws.flatMap((type) => (isDefinedError(type) ? type.definition : []));
  const view = definitions.find((definition) => definition.code === code)?.details;
  const schema = view && declared.register(view, `the error "${code}"`);
  return !schema || schema.$ref ? schema : components.add(`${toPascal(code)}Details`, schema);
}

function buildJsonContent(
  context: OperationContext,
  errors: readonly ErrorCode[],
  areCodesKnown: boolean,
): ContentMap {
  const { document, components, envelopes } = context;
  const groups = areCodesKnown ? groupErrors(context, errors) : [{ baseName: 'Any' }];
  const content: ContentMap = envelopes.length === 0 ? { 'application/json': { schema: {} } } : {};
  for (const { failure, label } of envelopes) {
    const type = failure.mediaType ?? 'application/json';
    const schemas = groups.map(({ baseName, ...group }) => {
      if (failure.delegatesToNest) return components.add('NestError', NEST_ERROR);
      const body = buildTemplateSchema({ ...context, ...group }, failure.node);
      return components.add(`${baseName}${label}${toMetaLabel(context, failure)}Error`, body);
    });
    if (listSlots(failure.node).some((slot) => slot.kind === 'named' && slot.name === 'number'))
      document['x-error-numbers'] = true;
    const toExample = (error: ErrorCode): [string, { value: unknown }] => {
      const details = registerDetails(context, error.code);
      return [error.code, { value: buildFailureExample(context, failure, error, details) }];
    };
    content[type] = {
      schema: anyOf([content[type]?.schema ?? [], schemas].flat()),
      examples: content[type]?.examples ?? Object.fromEntries(errors.map(toExample)),
    };
  }
  return content;
}
