import { inspect } from 'node:util';
import type { DebugInfo } from '../core/outcome';
import type { Dictionary } from '../values/dictionary';
import { findZodError } from './exception-body';

const MAX_CAUSES = 5;
// The quantifiers are bounded against ReDoS: a stack starts with the message, which may hold a client's text.
const STACK_FRAME = /^ {4}at (?:[^(\n]{0,200}\(|async )?(.{1,500}?):(\d{1,9}):\d{1,9}\)?$/m;

/** Describes any thrown value, for logs and the `debug` option. Never throws, even if the value's getters do. */
export function buildDebugInfo(thrown: unknown, depth = 0): DebugInfo {
  const read = (key: string): unknown => tryRead(() => (thrown as Dictionary)[key]);
  const stack = asString(read('stack'));
  const frame = STACK_FRAME.exec(stack ?? '');
  const cause =
    depth < MAX_CAUSES ? (read('cause') ?? tryRead(() => findZodError(thrown))) : undefined;
  return {
    class: asString(tryRead(() => (thrown as object).constructor.name)) ?? typeof thrown,
    message:
      asString(thrown) ??
      asString(read('message')) ??
      tryRead(() => inspect(thrown, { depth: 1, breakLength: Infinity })) ??
      '',
    file: frame?.[1] ?? null,
    line: frame ? Number(frame[2]) : null,
    stack: stack ?? null,
    ...(cause !== undefined && { cause: buildDebugInfo(cause, depth + 1) }),
  };
}

function tryRead<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function asString(value: unknown): string | undefined {
  return typeof value === 'string' ? value : undefined;
}
