import type * as Icu from 'intl-messageformat';
import { unwrapRawJson } from '../values/scalars/raw-json';
import { logger } from './logger';

export type MessageParams = Readonly<Record<string, unknown>>;

export type MessageFormatter = (params?: MessageParams) => string;

/** Returns the message for the first of `keys` that has a translation in the client's language. */
export type Translate = (keys: readonly string[], params?: MessageParams) => string | undefined;

let icu: typeof Icu | undefined;

/** Compiles an ICU message, and throws if it is invalid. Parameter values are never parsed as ICU. */
export function compileMessage(text: string, locale: string): MessageFormatter {
  // Load the library lazily: an app without messages of its own never needs it.
  const { IntlMessageFormat } = (icu ??= require('intl-messageformat') as typeof Icu);
  let format: Icu.IntlMessageFormat;
  try {
    format = new IntlMessageFormat(text, locale, undefined, { ignoreTag: true });
  } catch (error) {
    throw new SyntaxError(
      `${JSON.stringify(text)} is not an ICU message (${(error as Error).message}). ` +
        `Write a parameter as {name} and a literal brace as '{'.`,
      { cause: error },
    );
  }
  return (params) =>
    [format.format(params as Record<string, unknown>)].flat().map(partToText).join('');
}

/** Warns of text such as `l'{name}`: in ICU, an apostrophe before a brace starts a quotation, which few expect. */
export function warnOfQuotedParameter(text: string, place: string): void {
  const [quoted, name] = /(?<!')(?:'')*'\{(\w+)(?:\}|,)/.exec(text) ?? [];
  if (!quoted) return;
  logger.warn(
    `${place}: ${JSON.stringify(text)} shows {${name}} as it is, because in ICU text an apostrophe before a brace quotes it. To show the value after an apostrophe, double the apostrophe: ''{${name}}''.`,
  );
}

function partToText(part: unknown): string {
  if (JSON.isRawJSON(part)) return String(unwrapRawJson(part));
  return part instanceof Date ? part.toISOString() : String(part);
}
