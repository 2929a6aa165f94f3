import { rules } from '../../core/checks/option-rules';
import { fieldNameRule } from '../../core/field-path';
import {
  type FieldType,
  fieldTypeRule,
  type FilterDeclaration,
  type FilterField,
  SET_OPERATORS,
  toFilterField,
} from '../../core/field-type';
import { isPlainObject } from '../../values/dictionary';
import type { HandlerParameters, ListDeclaration } from './list-declaration';

/** A filter of a `@List()` route. */
export interface ListFilterField extends FilterField {
  /** Set for a `@ListFilter()`, whose value goes to the handler and never to the source. */
  readonly handler?: {
    readonly type: FieldType;
    /** Whether the handler gets an object by operator, and not one value. */
    readonly isByOperator: boolean;
  };
}

const longFormRule = rules.shape({ type: fieldTypeRule, operators: rules.any }, ['type']);

/** Checks the filters of `@List()` and of each `@ListFilter()`. */
export function compileFilters(
  declared: ListDeclaration['filter'] = {},
  ofHandler: HandlerParameters['listFilters'] = [],
): Map<string, ListFilterField> {
  const filters = new Map<string, ListFilterField>();
  for (const [name, type] of Object.entries(declared)) {
    fieldNameRule(name, 'A key of @List().filter');
    const field = compileField(type, `@List().filter.${name}`);
    // `none` and `all` tell a client nothing that `eq` does not. Without it, they must be named.
    const revealsEquality = field.operators.some((op) => op === 'eq' || op === 'in');
    filters.set(name, { ...field, unlistedOperators: revealsEquality ? SET_OPERATORS : [] });
  }
  for (const [name, type] of ofHandler) {
    fieldNameRule(name, '@ListFilter() name');
    if (filters.has(name))
      throw new TypeError(`@ListFilter() names "${name}", which is a filter already. Rename one.`);
    const field = compileField(type, `@ListFilter("${name}") type`);
    filters.set(
      name,
      isLongForm(type)
        ? { ...field, handler: { type: type.type, isByOperator: true } }
        : { ...field, operators: ['eq'], handler: { type, isByOperator: false } },
    );
  }
  return filters;
}

function isLongForm(declared: unknown): declared is Exclude<FilterDeclaration, FieldType> {
  return (
    isPlainObject(declared) && ('operators' in declared || Object.keys(declared).join() === 'type')
  );
}

function compileField(declared: FilterDeclaration, place: string): FilterField {
  (isLongForm(declared) ? longFormRule : fieldTypeRule)(declared, place);
  const longForm = isLongForm(declared) ? declared : { type: declared };
  const field = toFilterField(longForm.type);
  const { operators = field.operators } = longForm;
  rules.listOf(rules.oneOf(...field.operators, ...SET_OPERATORS))(operators, `${place}.operators`);
  if (operators.length === 0)
    throw new TypeError(`${place}.operators is empty. Name at least one.`);
  return { ...field, operators };
}
