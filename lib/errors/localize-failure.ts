import { LIMITS } from '../core/limits';
import type { Translate } from '../core/message';
import type { ErrorEntry } from '../core/outcome';
import { defaultCode, reasonPhrase } from '../core/status';
import type { Failure, FailureEntry } from './failure';

interface LocalizedFailure {
  message: string;
  errors: ErrorEntry[];
  /** How many entries were dropped for exceeding `LIMITS.errorEntries`. */
  omitted: number;
}

/** Builds a failure's message and entries in the client's language. Without `translate`, they keep their own text. */
export function localizeFailure(failure: Failure, translate?: Translate): LocalizedFailure {
  const message = resolveMessage(failure, translate);
  const { code, field, details, entries = [] } = failure;
  const errors = entries.slice(0, LIMITS.errorEntries).map((entry) => {
    const text = entry.message ?? message;
    const keys = entry.rule === undefined ? [text] : [text, `validation.${entry.rule}`];
    if (entry.code !== undefined && entry.code !== code) keys.push(entry.code);
    const translated = translate?.(keys, { field: entry.field ?? '', ...entry.params });
    return buildEntry(entry.code ?? code, translated ?? text, entry);
  });
  const first = (errors[0] ??= buildEntry(code, message, { field }));
  if (details !== undefined) first.details ??= details;
  return { message, errors, omitted: Math.max(0, entries.length - errors.length) };
}

function resolveMessage(failure: Failure, translate?: Translate): string {
  const { status, code, number, text, params } = failure;
  if (!translate) return text ?? (number === undefined ? reasonPhrase(status) : `Error #${number}`);
  const keys = text === undefined ? [code] : [text, code];
  if (text === undefined && number !== undefined) {
    const translated = translate(keys, params) ?? translate(['error.fallback'], { number });
    return translated ?? `Error #${number}`;
  }
  const phrase = reasonPhrase(status);
  const isGeneric =
    text === undefined ||
    (code === defaultCode(status) && text.toLowerCase() === phrase.toLowerCase());
  if (isGeneric) keys.push(`status.${status}`);
  return translate(keys, params) ?? text ?? phrase;
}

/** Builds an entry with its keys in the documented order, and without undefined ones. */
function buildEntry(code: string, message: string, source: FailureEntry): ErrorEntry {
  const { field, rule, details } = source;
  const entry: Partial<ErrorEntry> = { code };
  // The field may be an unknown key that the client sent, of any length.
  if (field !== undefined) entry.field = field.slice(0, LIMITS.fieldLength);
  if (rule !== undefined) entry.rule = rule;
  entry.message = message;
  if (details !== undefined) entry.details = details;
  return entry as ErrorEntry;
}
