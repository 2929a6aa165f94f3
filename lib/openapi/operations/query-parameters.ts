import { type FieldKind, type FilterField, takesList, toFilterField } from '../../core/field-type';
import { LIMITS } from '../../core/limits';
import type { QueryNames } from '../../core/query-string';
import type { Conventions } from '../../envelope/envelope';
import { formatSort } from '../../lists/query/list-cursor';
import { getListQueryFields } from '../../lists/query/list-request';
import type { RoutePlan } from '../../routes/route-plan';
import type { TransformerNode } from '../../transformers/graph/transformer-graph';
import type { Parameter } from '../model/document';
import { arraySchema, BOOLEAN, DATE_TIME, enumSchema, type Schema, STRING } from '../model/schema';
import { KIND_SCHEMAS } from '../schemas/kind-schemas';
import type { OperationContext } from '../schemas/operation-context';

const FILTER_SCHEMAS: Record<FieldKind, Schema> = {
  ...KIND_SCHEMAS,
  // A decimal may be sent as text, so that a client need not round it to a float.
  decimal: { anyOf: [{ type: 'number' }, { type: 'string', pattern: '^[+-]?\\d+(\\.\\d+)?$' }] },
  uuid: { type: 'string', format: 'uuid' },
};
const BIG_INTEGER: Schema = { type: 'string', pattern: '^[+-]?\\d+$' };
const DAY_OR_TIME: Schema = { anyOf: [DATE_TIME, FILTER_SCHEMAS.date] };

const OPERATORS = {
  eq: 'is',
  ne: 'is not',
  gt: 'is greater than',
  gte: 'is at least',
  lt: 'is less than',
  lte: 'is at most',
  in: 'is one of',
  nin: 'is none of',
  contains: 'contains',
  starts: 'starts with',
  none: 'has none of',
  all: 'has all of',
};

/** Describes the query parameters that the package reads on a route, under the names of each of its envelopes. */
export function buildQueryParameters(context: OperationContext): Parameter[] {
  const { features, plan, envelopes } = context;
  const templates: Conventions[] =
    envelopes.length > 0 ? envelopes.map(({ success }) => success) : [{}];
  return plan.reservedParameters.flatMap((key) => {
    const mediaTypeByName = new Map<string | false, string | undefined>();
    for (const { queryNames, mediaType } of templates) {
      const name = features.settings.queryNamesWith(queryNames)[key];
      if (!mediaTypeByName.has(name)) mediaTypeByName.set(name, mediaType);
    }
    return [...mediaTypeByName].flatMap(([name, mediaType]) => {
      const parameters = name === false ? [] : describeParameter(context, key, name);
      if (mediaTypeByName.size > 1)
        return parameters.map((parameter) => limitToEnvelope(parameter, mediaType));
      // An export has every row only if the request names no page and no page size.
      return plan.list?.exports.length ? parameters.map(withDefaultAsText) : parameters;
    });
  });
}

/** Describes a parameter that only one of the route's envelopes reads. */
function limitToEnvelope(parameter: Parameter, mediaType = 'application/json'): Parameter {
  const limited = withDefaultAsText(parameter);
  const description = `${limited.description} Use this name when the response is ${mediaType}.`;
  return { ...limited, description };
}

/** Moves the default into the description, since tools send a schema's default with every request. */
function withDefaultAsText(parameter: Parameter): Parameter {
  const { default: defaultValue, ...schema } = parameter.schema ?? {};
  if (typeof defaultValue !== 'number') return parameter;
  const description = `${parameter.description} The default is ${defaultValue}.`;
  return { ...parameter, description, schema };
}

function describeParameter(
  { features, views, exactTypes, plan }: OperationContext,
  key: keyof QueryNames,
  name: string,
): Parameter[] {
  const { perPage, maxPerPage } = features.settings.pageSizes;
  const { listQuery = {}, list } = plan;
  const sort = list?.sort ?? listQuery.sort ?? [];
  const node = plan.transformer && views.resolveNode(plan.transformer);
  const relations = [...(node?.relations.keys() ?? [])].filter(
    (relation) => !plan.transformer?.options.without?.includes(relation),
  );
  switch (key) {
    case 'format': {
      const description = `The format of the response. It takes precedence over the \`Accept\` header.${describeExports(plan)}`;
      return [queryParam(name, description, { type: 'string', enum: [...plan.offer.names] })];
    }
    case 'page': {
      const description = 'The number of the page, starting at 1.';
      return [queryParam(name, description, { type: 'integer', minimum: 1, default: 1 })];
    }
    case 'perPage': {
      const description = `How many items a page has. A value over ${maxPerPage} is treated as ${maxPerPage}.`;
      return [queryParam(name, description, { type: 'integer', minimum: 1, default: perPage })];
    }
    case 'cursor': {
      const description = 'A cursor from an earlier response. Leave it out to get the first page.';
      return [queryParam(name, description, { type: 'string', maxLength: LIMITS.cursorLength })];
    }
    case 'sort': {
      const terms = sort.flatMap((field) => [field, `-${field}`]);
      return terms.length > 0
        ? [queryParam(name, describeSort(plan), arraySchema({ type: 'string', enum: terms }))]
        : [];
    }
    case 'filter':
      return [...(list?.filter ?? getListQueryFields(listQuery))].flatMap(([field, declared]) =>
        describeFilter(`${name}[${field}]`, field, declared, plan),
      );
    case 'search': {
      const description =
        list?.searchedBy === 'handler'
          ? 'The text to look for.'
          : `Words to look for, in any letter case. Each must be in one of these fields: ${list?.search.join(', ')}.`;
      return [queryParam(name, description, { type: 'string', maxLength: LIMITS.searchLength })];
    }
    case 'match': {
      const description =
        'With `any`, keeps the items that meet the filters of any one field. By default, an item must meet all.';
      return [queryParam(name, description, { type: 'string', enum: ['all', 'any'] })];
    }
    case 'include': {
      const description = `The relations to include: ${relations.join(', ')}. Use a dot for a relation's own relation, up to ${LIMITS.includeDepth} levels.${describeIncludeParameters(node, relations)}`;
      return relations.length > 0 ? [queryParam(name, description, arraySchema(STRING))] : [];
    }
    case 'fields': {
      const note = exactTypes
        ? ' The others are left out, even those that the schema requires.'
        : '';
      return [
        queryParam(name, `Send only these fields.${note}`, arraySchema(STRING)),
        ...relations.map((relation) => {
          const description = `Send only these fields of \`${relation}\`.${note}`;
          return queryParam(`${name}[${relation}]`, description, arraySchema(STRING));
        }),
      ].map((parameter) => (exactTypes ? { ...parameter, 'x-sparse': true } : parameter));
    }
  }
}

function describeIncludeParameters(
  node: TransformerNode | undefined,
  relations: readonly string[],
): string {
  const usages = relations.flatMap((relation) =>
    Object.entries(node?.relations.get(relation)?.definition.parameters ?? {}).map(
      ([name, type]) => {
        const { kind, values } = toFilterField(type);
        return `\`${relation}:${name}(${values?.join('|') ?? kind})\``;
      },
    ),
  );
  return usages.length > 0 ? ` These take a value in brackets: ${usages.join(', ')}.` : '';
}

function describeExports({ list }: RoutePlan): string {
  const formats = list?.exports.join(', ');
  return formats
    ? ` These formats have every matching row, unless you ask for a page or a page size: ${formats}.`
    : '';
}

function describeSort({ list }: RoutePlan): string {
  const defaultSort = formatSort(list?.defaultSort ?? []);
  return `The fields to sort by. Put \`-\` before one to sort it in descending order.${defaultSort && ` The default is \`${defaultSort}\`.`}`;
}

function buildFilterSchema(
  { listQuery, list }: RoutePlan,
  field: string,
  { kind, values }: FilterField,
): Schema {
  if (values) return enumSchema(values);
  const handedType = listQuery?.filter?.[field] ?? list?.filter.get(field)?.handler?.type;
  if (handedType === BigInt) return BIG_INTEGER;
  return list && kind === 'datetime' ? DAY_OR_TIME : FILTER_SCHEMAS[kind];
}

/** One parameter for each operator: few tools can send a nested `deepObject`. */
function describeFilter(
  name: string,
  field: string,
  declared: FilterField,
  plan: RoutePlan,
): Parameter[] {
  const schema = buildFilterSchema(plan, field, declared);
  return declared.operators.map((operator) => {
    const key = operator === 'eq' ? name : `${name}[${operator}]`;
    if (operator === 'null')
      return queryParam(
        key,
        `With \`true\`, keeps the items that have no \`${field}\`. With \`false\`, keeps those that have one.`,
        BOOLEAN,
      );
    const isList = takesList(operator);
    const maxItems = operator === 'all' ? LIMITS.allValues : LIMITS.inValues;
    return queryParam(
      key,
      `Keeps the items whose \`${field}\` ${OPERATORS[operator]} ${isList ? 'these values' : 'this value'}.`,
      isList ? { ...arraySchema(schema), maxItems } : schema,
    );
  });
}

function queryParam(name: string, description: string, schema: Schema): Parameter {
  const parameter = { name, in: 'query', required: false, description, schema };
  // `explode: false` makes a list one comma-separated value.
  return schema.type === 'array' ? { ...parameter, explode: false } : parameter;
}
