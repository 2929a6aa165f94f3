import type { HttpException } from '@nestjs/common';
import { defaultCode } from '../../core/status';
import type { CompiledEnvelope } from '../../envelope/envelope';
import { type ErrorDefinition, isDefinedError } from '../../errors/define-error';
import { type Failure, SERVER_FAILURE } from '../../errors/failure';
import { localizeFailure } from '../../errors/localize-failure';
import { createValidationFailure, toFailure } from '../../errors/to-failure';
import { hasMethods } from '../../nest/discovery/interceptor-kinds';
import { isValidationPipe } from '../../nest/interop/validation-pipes';
import type { Features } from '../../options/features';
import type { RoutePlan } from '../../routes/route-plan';
import type { Class } from '../../values/class';
import type { ErrorCode } from '../model/document';
import type { OperationContext } from '../schemas/operation-context';

const INPUT_SOURCES = new Set(['body', 'query', 'param']);
const UNVALIDATED_TYPES = new Set<unknown>([
  undefined,
  String,
  Number,
  Boolean,
  Object,
  Array,
  Date,
  Buffer,
]);

export const toStatusFailure = (status: number): Failure => ({ status, code: defaultCode(status) });

/** Lists the errors that a route can send, in any of its envelopes. A code may occur more than once. */
export function listPossibleErrors(context: OperationContext): ErrorCode[] {
  const { features, plan, envelopes } = context;
  const senders = new Set(envelopes.map(({ failure }) => failure.delegatesToNest === true));
  const routeErrors = [...(senders.size > 0 ? senders : [false])].flatMap((delegatesToNest) =>
    listRouteFailures(context, delegatesToNest).map((failure) =>
      toErrorCode(features, failure, delegatesToNest),
    ),
  );
  const envelopeFailures = envelopes.flatMap((envelope) => listEnvelopeFailures(plan, envelope));
  return [...routeErrors, ...envelopeFailures.map((failure) => toErrorCode(features, failure))];
}

/** The failures that follow from a route's pipes, guards, formats and `@Throws()`. */
function listRouteFailures(context: OperationContext, delegatesToNest: boolean): Failure[] {
  const { features, plan, method } = context;
  const { settings } = features;
  const validationStatus = delegatesToNest ? 400 : settings.validationStatus;
  const { enhancers, reservedParameters, route } = plan;
  const hasBody =
    ['POST', 'PUT', 'PATCH'].includes(method) ||
    route.parameters.some(({ source }) => source === 'body');
  const throttlers = enhancers.guards.filter((guard) =>
    hasMethods(guard, 'getTracker', 'throwThrottlingException'),
  );
  // A path parameter may be badly encoded, and a parsing pipe may refuse its value.
  const parsesInput =
    route.paths.some(({ path }) => /[:*]/.test(path)) ||
    route.parameters.some(({ pipes }) => pipes.length > 0);
  const negotiates = reservedParameters.includes('format') || settings.options.negotiation?.strict;
  const validatesQuery = reservedParameters.some((name) => name !== 'format');

  const statuses = [
    ...(hasBody || parsesInput ? [400] : []),
    ...(enhancers.guards.length > throttlers.length ? [401, 403] : []),
    ...(plan.restrictions ? [403] : []),
    ...(!route.handlesResponse && negotiates ? [406] : []),
    ...(hasBody ? [413, 415] : []),
    ...(throttlers.length > 0 || plan.list?.exports.length ? [429] : []),
  ];
  return [
    ...statuses.map(toStatusFailure),
    ...(validatesQuery ? [createValidationFailure(validationStatus)] : []),
    ...listValidationStatuses(plan).map((status) =>
      createValidationFailure(status === 400 ? validationStatus : status),
    ),
    ...plan.throws.map((type) =>
      isDefinedError(type)
        ? toDefinedFailure(type.definition)
        : toThrownFailure(type, plan, validationStatus),
    ),
    SERVER_FAILURE,
  ];
}

/** The failures that an envelope's standard adds, such as JSON:API's 400 for an unknown `include`. */
function listEnvelopeFailures(
  { reservedParameters, route }: RoutePlan,
  { success, failure }: CompiledEnvelope,
): Failure[] {
  const takesNames = reservedParameters.includes('include') || reservedParameters.includes('sort');
  return [
    ...(takesNames && failure.unknownNameStatus
      ? [createValidationFailure(failure.unknownNameStatus)]
      : []),
    ...(success.refusesParameters && !route.handlesResponse ? [toStatusFailure(406)] : []),
  ];
}

export function toErrorCode(
  { catalogue }: Features,
  original: Failure,
  delegatesToNest = false,
): ErrorCode {
  const failure = delegatesToNest ? original : catalogue.applyDefaults(original);
  const { message } = localizeFailure(failure);
  const { code, status } = failure;
  return { code, status, number: catalogue.resolveNumber(failure), message };
}

export function toDefinedFailure({ code, status, number, message }: ErrorDefinition): Failure {
  return { code, status, number, text: message };
}

function toThrownFailure(
  type: Class<HttpException>,
  plan: RoutePlan,
  validationStatus: number,
): Failure {
  try {
    return toFailure(new (type as new () => HttpException)(), validationStatus);
  } catch (cause) {
    throw new TypeError(
      `${plan.name}: @Throws() names ${type.name}, which cannot be made without arguments. Use defineError() for it.`,
      { cause },
    );
  }
}

function listValidationStatuses({ route, enhancers }: RoutePlan): number[] {
  const hasRules = route.parameters.some(
    ({ source, schema, type, pipes }) =>
      INPUT_SOURCES.has(source) &&
      (schema || !UNVALIDATED_TYPES.has(type) || pipes.some(isValidationPipe)),
  );
  const pipes = (hasRules ? enhancers.pipes.filter(isValidationPipe) : []) as {
    errorHttpStatusCode?: number;
    options?: { errorHttpStatusCode?: number };
  }[];
  const statuses = pipes.map(
    (pipe) => pipe.errorHttpStatusCode ?? pipe.options?.errorHttpStatusCode ?? 400,
  );
  const hasZodDto = route.parameters.some(({ type }) => type && 'isZodDto' in type);
  return hasZodDto ? [...statuses, 400] : statuses;
}
