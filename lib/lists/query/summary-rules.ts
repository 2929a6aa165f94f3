import { type OptionRule, rules } from '../../core/checks/option-rules';
import { fieldNameRule } from '../../core/field-path';
import { type FilterField, toValueKind } from '../../core/field-type';
import { isNumeric } from '../../core/value-type';
import { isDictionary } from '../../values/dictionary';
import type { ListDeclaration } from './list-declaration';

const FUNCTIONS = ['sum', 'avg', 'min', 'max', 'countBy'] as const;

export type SummaryFunction = (typeof FUNCTIONS)[number];

/** One figure of a list's summary. */
export interface SummaryEntry {
  /** Its key in `meta.summary`. */
  readonly name: string;
  readonly fn: SummaryFunction;
  /** The field's public name. */
  readonly field: string;
  /** The filter on that field, whose type the figure has. */
  readonly filter: FilterField | undefined;
}

const oneFunctionRule = rules.where(
  `an object with just one of ${FUNCTIONS.join(', ')}, such as { sum: "total" }`,
  (entry) => isDictionary(entry) && FUNCTIONS.some((fn) => Object.keys(entry).join() === fn),
);

export const summaryRule: OptionRule = rules.valuesOf((entry, place) => {
  oneFunctionRule(entry, place);
  rules.valuesOf(fieldNameRule)(entry, place);
});

export function compileSummary(
  declared: ListDeclaration['summary'] = {},
  findFilter: (field: string) => FilterField | undefined,
): SummaryEntry[] | undefined {
  const entries = Object.entries(declared).map(([name, entry]): SummaryEntry => {
    const [fn, field] = Object.entries(entry)[0] as [SummaryFunction, string];
    const filter = findFilter(field);
    if (!filter || canSummarize(fn, toValueKind(filter))) return { name, fn, field, filter };
    throw new TypeError(
      `@List().summary.${name} asks for the ${fn} of "${field}", which is ${filter.kind}. Use countBy, or another field.`,
    );
  });
  return entries.length > 0 ? entries : undefined;
}

export function addsUp(fn: SummaryFunction): boolean {
  return fn === 'sum' || fn === 'avg';
}

/** Whether a function makes sense on values of a type. */
export function canSummarize(fn: SummaryFunction, type: string): boolean {
  if (addsUp(fn)) return isNumeric(type);
  return fn === 'countBy' || (type !== 'boolean' && type !== 'uuid');
}

/** Whether a figure is sent as a JSON number. Any other sum is text, which no client rounds. */
export function isSentAsNumber({ filter }: SummaryEntry): boolean {
  return filter?.kind === 'integer' || filter?.kind === 'number';
}
