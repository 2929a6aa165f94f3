import {
  type ArgumentMetadata,
  ParseArrayPipe,
  type PipeTransform,
  StandardSchemaValidationPipe,
  type StandardSchemaValidationPipeOptions,
  type ValidationError,
  ValidationPipe,
} from '@nestjs/common';
import { isDeepStrictEqual } from 'node:util';
import { requireInternal } from '../../core/checks/require-internal';
import { isHttpException } from '../../core/nest-classes';
import { type AttachedIssues, attachIssues, findAttachedIssues } from '../../core/validation-issue';
import { parseClassValidatorErrors } from '../../errors/validation/class-validator-issues';
import {
  parseSchemaIssues,
  type SchemaIssue,
} from '../../errors/validation/standard-schema-issues';
import type { MaybePromise } from '../../values/maybe-promise';
import { wrapMethod } from '../internals/wrap-method';

/*
 * Nest's pipes flatten their errors to strings. To keep the field names, each pipe's exceptionFactory is wrapped: it
 * makes the same exception as before, with the issues attached.
 */

interface ClassPipe extends PipeTransform {
  exceptionFactory: (errors: ValidationError[]) => unknown;
  validate: (object: object, options: unknown) => MaybePromise<ValidationError[]>;
  isDetailedOutputDisabled?: boolean;
}

interface SchemaPipe {
  options?: StandardSchemaValidationPipeOptions;
  exceptionFactory: (issues: SchemaIssue[]) => unknown;
}

interface ArrayPipe {
  validationPipe: PipeTransform;
  transform: (value: unknown, metadata: ArgumentMetadata) => Promise<unknown>;
}

// Nest 11 does not have this pipe.
const SchemaValidationPipe = StandardSchemaValidationPipe as
  typeof StandardSchemaValidationPipe | undefined;

const observed = new WeakSet<object>();

export function isValidationPipe(pipe: unknown): pipe is PipeTransform {
  const types = [ValidationPipe, ParseArrayPipe, SchemaValidationPipe];
  return types.some((type) => type && pipe instanceof type);
}

export function adaptValidationPipe(pipe: object): void {
  if (!Object.hasOwn(pipe, 'constructor')) return observePipe(pipe);
  // This is the prototype of a request-scoped pipe, so observe each instance when it is first used.
  wrapMethod(pipe, 'transform', (transform, self, ...args: unknown[]) => {
    observePipe(self);
    return transform(...args);
  });
}

function observePipe(pipe: object): void {
  if (observed.has(pipe)) return;
  observed.add(pipe);
  if (pipe instanceof ValidationPipe) observeClassPipe(pipe as unknown as ClassPipe);
  else if (pipe instanceof ParseArrayPipe) observeArrayPipe(pipe as unknown as ArrayPipe);
  else observeSchemaPipe(pipe as SchemaPipe);
}

/** Attaches issues to the exception that a factory returns, throws or resolves to. */
function callFactory(make: () => unknown, describe: (made: unknown) => AttachedIssues): unknown {
  const attach = (exception: unknown): unknown => attachIssues(exception, describe(exception));
  let made: unknown;
  try {
    made = make();
  } catch (thrown) {
    throw attach(thrown);
  }
  return made instanceof Promise ? made.then(attach) : attach(made);
}

function isSameException(made: unknown, expected: unknown): boolean {
  return (
    isHttpException(made) &&
    isHttpException(expected) &&
    made.constructor === expected.constructor &&
    isDeepStrictEqual(made.getResponse(), expected.getResponse())
  );
}

function observeClassPipe(pipe: ClassPipe): void {
  const { exceptionFactory, validate, isDetailedOutputDisabled } = pipe;
  requireInternal(exceptionFactory, "ValidationPipe's exceptionFactory");
  requireInternal(validate, "ValidationPipe's validate()");
  const defaultFactory = ValidationPipe.prototype.createExceptionFactory.call(pipe);
  const validated = new WeakMap<object, object>();
  pipe.validate = async (object, options) => {
    const errors = await validate.call(pipe, object, options);
    if (errors.length > 0) validated.set(errors, object);
    return errors;
  };
  // An app's factory may make the same exception as Nest's, but only Nest's reads this setting: count the reads.
  let reads = 0;
  let setting = isDetailedOutputDisabled;
  Object.defineProperty(pipe, 'isDetailedOutputDisabled', {
    get: () => (reads++, setting),
    set: (value: boolean | undefined) => {
      setting = value;
    },
  });
  let isDefaultFactory: boolean | undefined;
  pipe.exceptionFactory = (errors) => {
    const issues = setting ? [] : parseClassValidatorErrors(errors, validated.get(errors));
    const readsBefore = reads;
    return callFactory(
      () => exceptionFactory.call(pipe, errors),
      (made) => {
        isDefaultFactory ??= reads > readsBefore && isSameException(made, defaultFactory(errors));
        return { issues, hasCustomFactory: !isDefaultFactory };
      },
    );
  };
}

function observeSchemaPipe(pipe: SchemaPipe): void {
  const { exceptionFactory, options } = pipe;
  requireInternal(exceptionFactory, "StandardSchemaValidationPipe's exceptionFactory");
  const defaultPipe = Reflect.construct(SchemaValidationPipe as Function, [options]) as SchemaPipe;
  let isDefaultFactory = options?.exceptionFactory ? false : undefined;
  pipe.exceptionFactory = (issues) =>
    callFactory(
      () => exceptionFactory.call(pipe, issues),
      (made) => {
        // A subclass may override the wording, and the default factory then uses that.
        const format = Reflect.get(pipe, 'formatIssueMessages') as Function | undefined;
        Reflect.set(defaultPipe, 'formatIssueMessages', format?.bind(pipe));
        isDefaultFactory ??= isSameException(made, defaultPipe.exceptionFactory(issues));
        return { issues: parseSchemaIssues(issues), hasCustomFactory: !isDefaultFactory };
      },
    );
}

/** ParseArrayPipe hands its items to an inner pipe in order, without their index: count the calls. */
function observeArrayPipe(pipe: ArrayPipe): void {
  const { validationPipe } = pipe;
  // Taken from the prototype, since a tracer's wrapper on the instance would ignore another `this`.
  const { transform } = Object.getPrototypeOf(pipe) as ArrayPipe;
  observePipe(requireInternal(validationPipe, "ParseArrayPipe's validationPipe"));
  pipe.transform = async (value, metadata) => {
    const failures: AttachedIssues[] = [];
    let count = 0;
    const countingPipe: PipeTransform = {
      async transform(item: unknown, itemMetadata): Promise<unknown> {
        const index = count++;
        try {
          return await validationPipe.transform(item, itemMetadata);
        } catch (error) {
          const attached = findAttachedIssues(error);
          if (!attached) throw error;
          const issues = attached.issues.map((issue) => ({
            ...issue,
            field: [index, issue.field ?? []].flat().join('.'),
          }));
          failures.push({ ...attached, issues });
          throw error;
        }
      },
    };
    const pipeForCall = Object.create(pipe, { validationPipe: { value: countingPipe } }) as object;
    try {
      return await transform.call(pipeForCall, value, metadata);
    } catch (error) {
      const last = failures.at(-1);
      if (last) attachIssues(error, { ...last, issues: failures.flatMap(({ issues }) => issues) });
      throw error;
    }
  };
}
