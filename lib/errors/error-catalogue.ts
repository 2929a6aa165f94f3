import { compileMessage } from '../core/message';
import { ALL_DEFAULT_CODES, NUMBERED_CODES } from '../core/status';
import { type AnyDefinedError, type ErrorDefinition, isDefinedError } from './define-error';
import { type ErrorsOptions, RESERVED_NUMBERS } from './error-options';
import type { Failure } from './failure';

type Replacement = Pick<Failure, 'code' | 'status' | 'number' | 'text'>;

/** The codes and numbers of one app's errors. */
export class ErrorCatalogue {
  private readonly byCode = new Map<string, ErrorDefinition>();
  private readonly byNumber = new Map<number, ErrorDefinition>();
  /** The app's errors from `errors.defaults`, by the default code that each replaces. */
  private readonly replacements = new Map<string, Replacement>();
  private readonly range: readonly [number, number];

  constructor({ range = [100, 99_999], defaults = {}, dontReport = [], map = [] }: ErrorsOptions) {
    this.range = range;
    for (const [code, error] of Object.entries(defaults)) this.addReplacement(code, error);
    for (const error of [...dontReport, ...map.map(({ from }) => from)]) {
      if (isDefinedError(error)) this.add(error);
    }
  }

  get definitions(): ErrorDefinition[] {
    return [...this.byCode.values()];
  }

  add({ definition }: AnyDefinedError): void {
    const { code, number } = definition;
    const existing = this.byCode.get(code);
    if (existing === definition) return;
    if (existing)
      throw new Error(
        `The error code "${code}" is defined twice. Give one of the two another code.`,
      );
    if (number !== undefined) this.claimNumber(number, definition);
    this.byCode.set(code, definition);
  }

  resolveNumber({ code, number }: Pick<Failure, 'code' | 'number'>): number {
    const index = NUMBERED_CODES.indexOf(code);
    return number ?? this.range[0] + (index < 0 ? RESERVED_NUMBERS - 1 : index);
  }

  /** Applies `errors.defaults`: the app's own error replaces a default code such as `not_found`. */
  applyDefaults(failure: Failure): Failure {
    const replacement = this.replacements.get(failure.code);
    return replacement ? { ...failure, ...replacement } : failure;
  }

  private addReplacement(defaultCode: string, error: AnyDefinedError): void {
    if (!ALL_DEFAULT_CODES.has(defaultCode)) {
      throw new Error(
        `errors.defaults names "${defaultCode}", which is not a default code. Known: ${NUMBERED_CODES.join(', ')}, …`,
      );
    }
    this.add(error);
    const { code, status, number, message, details } = error.definition;
    if (details) {
      throw new Error(
        `errors.defaults.${defaultCode} has details, which nothing would fill. Remove them.`,
      );
    }
    try {
      const text = message && compileMessage(message, 'en')();
      this.replacements.set(defaultCode, { code, status, number, text });
    } catch (cause) {
      throw new Error(
        `errors.defaults.${defaultCode} has a message with parameters, which nothing would fill. Remove them.`,
        { cause },
      );
    }
  }

  private claimNumber(number: number, definition: ErrorDefinition): void {
    const [first, last] = this.range;
    const firstFree = first + RESERVED_NUMBERS;
    if (number < firstFree || number > last) {
      throw new Error(
        `The error "${definition.code}" has the number ${number}. Use ${firstFree} to ${last}, or change ` +
          `errors.range: its first ${RESERVED_NUMBERS} numbers are the package's.`,
      );
    }
    const owner = this.byNumber.get(number);
    if (owner) {
      throw new Error(
        `The errors "${owner.code}" and "${definition.code}" both have the number ${number}. Change one.`,
      );
    }
    this.byNumber.set(number, definition);
  }
}
