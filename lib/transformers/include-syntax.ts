import { isDeepStrictEqual } from 'node:util';
import { createFilterValueParser } from '../core/parsers/filter-value';
import { invalidParameter } from '../core/validation-issue';
import { type Dictionary, getOwn, setOwn } from '../values/dictionary';
import type { TimeZone } from '../values/scalars/time-zone';
import type { RelationEdge } from './graph/transformer-graph';

/* The syntax of `?include=`, as Fractal has it: `customer.region,lines:limit(5):kind(goods).product`. */

/** One relation of an include, with the text after its name: `lines` and `:limit(5)`. */
export interface IncludeStep {
  readonly name: string;
  readonly parameterText: string;
}

/** Splits a value of `?include=` into includes, and those into steps. A parameter's value may hold `,` and `.`. */
export function splitIncludes(text: string): IncludeStep[][] {
  return splitOutsideBrackets(text, ',')
    .map((include) => include.trim())
    .filter(Boolean)
    .map((include) =>
      splitOutsideBrackets(include, '.').map((step) => {
        const end = step.search(/[:(]|$/);
        return { name: step.slice(0, end), parameterText: step.slice(end) };
      }),
    );
}

function splitOutsideBrackets(text: string, separator: string): string[] {
  const parts: string[] = [];
  let start = 0;
  let isInBrackets = false;
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '(' || text[at] === ')') isInBrackets = text[at] === '(';
    if (isInBrackets || text[at] !== separator) continue;
    parts.push(text.slice(start, at));
    start = at + 1;
  }
  return [...parts, text.slice(start)];
}

/** Checks a step's parameters, and adds their values to `given`. `queryName` is the name of `?include=`. */
export function readIncludeParameters(
  { name: relation, parameterText }: IncludeStep,
  { definition: { parameters: declared = {} } }: RelationEdge,
  given: Dictionary,
  queryName: string | false,
  zone: TimeZone,
): Dictionary {
  const refuse = (rule: string, demand: string): Error => invalidParameter(queryName, rule, demand);
  const known = Object.keys(declared).join(', ') || '(none)';
  if (!/^(?::[^:()]+\([^()]*\))+$/.test(parameterText))
    throw refuse(
      'matches',
      `must be written ${relation}:parameter(value), with these parameters: ${known}`,
    );
  for (const [, name = '', text = ''] of parameterText.matchAll(/:([^(]+)\(([^)]*)\)/g)) {
    const type = getOwn(declared, name);
    // Not `isIn`, for which JSON:API would send the 400 of an unknown relation.
    if (!type) throw refuse('isDeclared', `must give ${relation} only these parameters: ${known}`);
    const parser = createFilterValueParser(type, 'eq', zone);
    const value = parser.parse(text.trim());
    if (value === undefined)
      throw refuse('isType', `${relation}:${name} must be ${parser.expected(text.trim())}`);
    if (Object.hasOwn(given, name) && !isDeepStrictEqual(given[name], value))
      throw refuse('once', `must give ${relation}:${name} only once`);
    setOwn(given, name, value);
  }
  return given;
}
