import type { PageDocument, PageParameter } from './summary.js';
import type { InputChange, SwaggerSystem } from './swagger-ui.js';

/*
 * The document has a parameter for each operator of each filter, as client generators need. The page
 * shows one row for a field instead, and expands the row into those parameters when it sends a request.
 */

const OPERATORS: Record<string, string> = {
  eq: 'is',
  ne: 'is not',
  gt: '>',
  gte: '≥',
  lt: '<',
  lte: '≤',
  in: 'is one of',
  nin: 'is none of',
  contains: 'contains',
  starts: 'starts with',
  none: 'has none of',
  all: 'has all of',
  null: 'is empty',
};
const WITH_OPERATOR = new RegExp(`^(.+\\[[^\\]]+\\])\\[(${Object.keys(OPERATORS).join('|')})\\]$`);

/** A row's value is this prefix, followed by its conditions as JSON. */
const ROW_PREFIX = 'conditions:';

type RowCondition = [operator: string, value: string];

interface FilterRow {
  operators: string[];
  values: string[];
  hint: string;
}

export function withOneRowPerFilter(source: PageDocument): PageDocument {
  const api = structuredClone(source);
  for (const operation of Object.values(api.paths).flatMap((item) => Object.values(item)))
    if (operation.parameters) operation.parameters = groupFilters(operation.parameters);
  return api;
}

function groupFilters(parameters: PageParameter[]): PageParameter[] {
  const groups = new Map<unknown, PageParameter[]>();
  for (const parameter of parameters) {
    const { name = '', in: location, required } = parameter;
    const key =
      location === 'query' && !required ? (WITH_OPERATOR.exec(name)?.[1] ?? name) : parameter;
    groups.set(key, [...(groups.get(key) ?? []), parameter]);
  }
  return [...groups].flatMap(([name, group]) =>
    group.length > 1 ? toFilterRow(name as string, group) : group,
  );
}

function toFilterRow(name: string, group: PageParameter[]): PageParameter {
  const schema = group[0]?.schema?.items ?? group[0]?.schema ?? {};
  const field: FilterRow = {
    operators: group.map((parameter) => WITH_OPERATOR.exec(parameter.name ?? '')?.[2] ?? 'eq'),
    values: (schema.enum ?? (schema.type === 'boolean' ? [true, false] : [])).map(String),
    hint: schema.format ?? (schema.anyOf?.[0] ?? schema).format ?? schema.type ?? 'number',
  };
  const operators = field.operators.filter((operator) => operator !== 'eq');
  return {
    name,
    in: 'query',
    description: `Sent as \`${name}\` or \`${name}[operator]\`. The operators are ${operators.join(', ')}.${field.values.length > 0 ? ` The values are ${field.values.join(', ')}.` : ''}`,
    schema: { type: 'string', 'x-filter': field },
  };
}

/** Swagger UI's `requestInterceptor`. Turns each row's value into parameters such as `filter[age][gt]=5`. */
export function expandFilters<Request extends { url: string }>(request: Request): Request {
  request.url = request.url.replace(
    new RegExp(`(?<=[?&])([^=&]+)=${encodeURIComponent(ROW_PREFIX)}([^&#]*)`, 'g'),
    (_whole, name: string, json: string) =>
      (JSON.parse(decodeURIComponent(json)) as RowCondition[])
        .filter(([, value]) => value !== '')
        .map(
          ([op, value]) =>
            `${name}${op === 'eq' ? '' : `%5B${op}%5D`}=${encodeURIComponent(value)}`,
        )
        .join('&'),
  );
  return request;
}

interface FormProps {
  schema?: { get?(key: string): { toJS(): FilterRow } | undefined };
  value?: unknown;
  description?: string;
  disabled?: boolean;
  onChange(value: string | null): void;
}

/** A Swagger UI plugin that gives a filter's row an operator and a value for each condition. */
export function filtersPlugin({ React: { createElement: h, useState } }: SwaggerSystem): object {
  const Conditions = ({ field, ...props }: FormProps & { field: FilterRow }): unknown => {
    const { value: savedValue, description: name, disabled } = props;
    const blank: RowCondition = [field.operators[0] ?? 'eq', ''];
    const [conditions, setConditions] = useState<RowCondition[]>(() =>
      typeof savedValue === 'string' && savedValue.startsWith(ROW_PREFIX)
        ? JSON.parse(savedValue.slice(ROW_PREFIX.length))
        : [blank],
    );
    const change = (next: RowCondition[]): void => {
      setConditions(next);
      const hasValue = next.some(([, value]) => value !== '');
      props.onChange(hasValue ? ROW_PREFIX + JSON.stringify(next) : null);
    };
    const replaceAt = (position: number, condition: RowCondition): void =>
      change(conditions.map((old, index) => (index === position ? condition : old)));
    const rows = conditions.map(([operator, value], position) =>
      h(
        'div',
        { key: position, className: 'condition' },
        h(
          'select',
          {
            'aria-label': `${name} operator`,
            value: operator,
            disabled,
            onChange: ({ target }: InputChange) =>
              replaceAt(position, [target.value, target.value === 'null' ? 'true' : value]),
          },
          ...field.operators.map((op) => h('option', { value: op }, OPERATORS[op])),
        ),
        h('input', {
          type: 'text',
          'aria-label': name,
          placeholder: /^n?in$/.test(operator) ? 'a,b,c' : (field.values[0] ?? field.hint),
          value,
          disabled,
          onChange: ({ target }: InputChange) => replaceAt(position, [operator, target.value]),
        }),
      ),
    );
    const onClick = (): void => change([...conditions, blank]);
    const addButton = h('button', { type: 'button', className: 'btn', onClick }, 'And…');
    return h('div', null, rows, conditions.at(-1)?.[1] && addButton);
  };
  const JsonSchemaForm =
    (Original: unknown) =>
    (props: FormProps): unknown => {
      const field = props.schema?.get?.('x-filter')?.toJS();
      return field ? h(Conditions, { ...props, field }) : h(Original, props);
    };
  return { wrapComponents: { JsonSchemaForm } };
}
