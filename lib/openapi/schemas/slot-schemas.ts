import type { ComputedSlot, NamedSlot } from '../../envelope/slot';
import type { PagingKind } from '../../routes/route-metadata';
import { applyKeyCaseToKeys } from '../../values/text/key-case';
import { toPascal } from '../model/components';
import {
  anyOf,
  arraySchema,
  BOOLEAN,
  DATE_TIME,
  INTEGER,
  itemOrArray,
  objectSchema,
  OPEN_OBJECT,
  type Schema,
  STRING,
} from '../model/schema';
import type { DataSchema } from './data-schema';
import { buildMetaSchema } from './meta-schema';
import type { OperationContext } from './operation-context';

/** The facts about one response's body that are known before any request. */
export interface BodyContext extends OperationContext {
  /** A success's data. Absent for a failure. */
  readonly data?: DataSchema;
  /** A failure's code, if its possible values are known. */
  readonly code?: Schema;
  /** A failure's details, if its definition describes them. */
  readonly details?: Schema;
}

export interface SlotSchema {
  schema: Schema;
  isRequired: boolean;
}

export const always = (schema: Schema): SlotSchema => ({ schema, isRequired: true });
const sometimes = (schema: Schema): SlotSchema => ({ schema, isRequired: false });

/** Returns `undefined` for a slot that never has a value in this response, such as `errors` in a success. */
export function buildSlotSchema(
  context: BodyContext,
  slot: NamedSlot | ComputedSlot,
): SlotSchema | undefined {
  if (slot.kind === 'computed') return buildComputedSchema(context, slot);
  const { components, features, plan, data, code = STRING, details } = context;
  switch (slot.name) {
    case 'data':
      return always(data ? data.schema(slot.relationKey) : components.null);
    case 'message':
    case 'locale':
    case 'traceId':
    case 'path':
      return always(STRING);
    case 'status':
    case 'number':
      return always(INTEGER);
    case 'code':
      return always(code);
    case 'timestamp':
      return always(DATE_TIME);
    case 'version':
      return sometimes(STRING);
    case 'pagination':
      return data && plan.paging && always(buildPaginationSchema(context, plan.paging));
    case 'meta': {
      const meta = buildMetaSchema(context, data);
      return meta.required ? always(meta) : sometimes(meta);
    }
    case 'errors': {
      const required = { code, message: STRING, ...(details && { details }) };
      const optional = { field: STRING, rule: STRING, ...(!details && { details: {} }) };
      return data ? undefined : buildErrorList(required, optional);
    }
    case 'errorsByField':
      return data
        ? undefined
        : sometimes({ type: 'object', additionalProperties: arraySchema(STRING) });
    case 'details':
      return data ? undefined : details ? always(details) : sometimes({});
    case 'debug':
      return data || !features.settings.options.debug ? undefined : sometimes(OPEN_OBJECT);
  }
}

function buildComputedSchema(
  context: BodyContext,
  { role, schema }: ComputedSlot,
): SlotSchema | undefined {
  const { components, views, features, exactTypes, plan, data, code = STRING, details } = context;
  switch (role) {
    case undefined:
      return sometimes(schema ?? {});
    case 'title':
      return always(STRING);
    case 'problemType':
      return always(
        features.settings.options.errors?.typeUrl
          ? { type: 'string', format: 'uri-reference' }
          : { type: 'string', enum: ['about:blank'] },
      );
    case 'problemErrors':
      return buildErrorList({ detail: STRING, code }, { pointer: STRING });
    case 'jsonApiErrors': {
      const required = { status: STRING, code, title: STRING, detail: STRING };
      const source = objectSchema({}, { pointer: STRING, parameter: STRING });
      return details
        ? buildErrorList({ ...required, meta: objectSchema({ details }) }, { source })
        : buildErrorList(required, { source, meta: OPEN_OBJECT });
    }
    case 'resources': {
      const resource = components.add(
        `${data?.baseName}JsonApiResource`,
        views.buildJsonApiResource(data?.node, data?.item, data?.options, data?.guarded),
      );
      const choices = itemOrArray(resource, data?.isList);
      const hasId =
        exactTypes && data && !data.isNullable && views.requiresId(data.node, data.item);
      // The JSON:API envelope sends `data: null` for data without an id.
      const isNeverNull =
        hasId && !data.guarded?.covers('id') && (data.options.only?.includes('id') ?? true);
      return always(anyOf(isNeverNull ? choices : [...choices, components.null]));
    }
    case 'included':
      return sometimes(
        arraySchema(components.add('AnyJsonApiResource', views.buildJsonApiResource())),
      );
    case 'links':
      return plan.paging && always(buildLinksSchema(context, plan.paging));
    case 'strayData':
      return sometimes({});
  }
}

function buildErrorList(...entry: Parameters<typeof objectSchema>): SlotSchema {
  return always({ ...arraySchema(objectSchema(...entry)), minItems: 1 });
}

function buildLinksSchema({ components }: OperationContext, kind: PagingKind): Schema {
  const link = components.nullable(STRING);
  const ends = kind === 'page' && { first: link, last: link };
  return objectSchema({ ...ends, prev: link, next: link });
}

function buildPaginationSchema(context: OperationContext, kind: PagingKind): Schema {
  const { components, features } = context;
  const count = components.nullable(INTEGER);
  const cursor = components.nullable(STRING);
  const totals = { total: count, last_page: count, from: count, to: count };
  const position =
    kind === 'page'
      ? { current_page: INTEGER, per_page: INTEGER, ...totals }
      : { per_page: INTEGER, next_cursor: cursor, prev_cursor: cursor, has_more: BOOLEAN };
  const members = { ...position, links: buildLinksSchema(context, kind) };
  const properties = applyKeyCaseToKeys(members, features.settings.keyCase) as Record<
    string,
    Schema
  >;
  return components.add(`${toPascal(kind)}Pagination`, objectSchema(properties));
}
