import { type OptionRule, rules } from '../core/checks/option-rules';
import type { ResponseContext } from '../core/response-context';
import type { Class } from '../values/class';
import { andThen, mapAll } from '../values/maybe-promise';
import { replaceDeep } from '../values/visibility/replace-deep';
import type { TransformScope } from './transformation';

/**
 * Turns instances of a class into something else, wherever a handler returns them.
 * @example { from: Decimal, to: (value: Decimal) => value.toFixed(2) }
 */
export interface Converter<Value = unknown> {
  /** The class whose instances are converted, with its subclasses. */
  from: Class<Value>;
  /** Gives what is sent in the value's place. It may be async. */
  to(value: Value, context: ResponseContext): unknown;
}

export const convertersRule: OptionRule = rules.listOf(
  rules.shape({ from: rules.class, to: rules.function }, ['from', 'to']),
);

export function findConverter(
  value: unknown,
  converters: readonly Converter[],
): Converter | undefined {
  return converters.find(({ from }) => value instanceof from);
}

/** Converts at any depth, and within the output of a converter too. No converter runs on its own output. */
export function convertNested(
  data: unknown,
  converters: readonly Converter[],
  scope: Pick<TransformScope, 'context' | 'serializerView'>,
): unknown {
  if (converters.length === 0) return data;
  const { context, serializerView } = scope;
  const matches = (value: object): boolean => findConverter(value, converters) !== undefined;
  const convert = (value: object): unknown => {
    const converter = findConverter(value, converters);
    const others = converters.filter((other) => other !== converter);
    return andThen(converter?.to(value, context), (output) => convertNested(output, others, scope));
  };
  return replaceDeep(data, { matches, serializerView }, (found) => mapAll(found, convert));
}
