import type { KeyedSlot } from '../../envelope/slot';
import { memberKeys, type TemplateMember, type TemplateNode } from '../../envelope/template';
import { resolveRef } from '../model/components';
import { anyOf, arraySchema, type Schema } from '../model/schema';
import { always, type BodyContext, buildSlotSchema, type SlotSchema } from './slot-schemas';

/** Builds the schema of the bodies that an envelope's template produces. */
export function buildTemplateSchema(context: BodyContext, node: TemplateNode): Schema {
  return buildNodeSchema(context, node)?.schema ?? {};
}

function buildNodeSchema(context: BodyContext, node: TemplateNode): SlotSchema | undefined {
  const { components } = context;
  switch (node.kind) {
    case 'constant':
      return always(
        node.value === null ? components.null : { type: typeof node.value, enum: [node.value] },
      );
    case 'list': {
      const items = node.items.flatMap<Schema>(
        (item) => buildNodeSchema(context, item)?.schema ?? [],
      );
      return always(arraySchema(anyOf(items)));
    }
    case 'object':
      return always(buildMembersSchema(context, node.members));
    default: {
      const slot = buildSlotSchema(context, node);
      if (!node.orNull || slot?.isRequired) return slot;
      return always(slot ? components.nullable(slot.schema) : components.null);
    }
  }
}

function buildMembersSchema(context: BodyContext, members: readonly TemplateMember[]): Schema {
  const reservedKeys = new Set(memberKeys(members));
  const properties = new Map<string, SlotSchema>();
  let isOpen = false;
  for (const member of members) {
    if (member.kind === 'key') {
      const value = buildNodeSchema(context, member.node);
      if (value) properties.set(member.key, value);
    } else if (member.kind === 'keyed') {
      const schema = context.data?.schema() ?? {};
      const keys = listDataKeys(member, resolveRef(context.document, schema));
      for (const key of keys) properties.set(key, { schema, isRequired: keys.length === 1 });
    } else {
      const spread = buildSlotSchema(context, { kind: 'named', name: member.name });
      const source = resolveRef(context.document, spread?.schema ?? {});
      isOpen ||= spread !== undefined && member.name !== 'pagination';
      for (const [key, schema] of Object.entries(source.properties ?? {})) {
        if (reservedKeys.has(key)) continue;
        properties.set(key, { schema, isRequired: source.required?.includes(key) ?? false });
        // In a body, the pagination wins over a key of the meta, in either order.
        if (member.name === 'pagination') reservedKeys.add(key);
      }
    }
  }
  const required = [...properties].filter(([, { isRequired }]) => isRequired).map(([key]) => key);
  return {
    type: 'object',
    properties: Object.fromEntries([...properties].map(([key, { schema }]) => [key, schema])),
    ...(required.length > 0 && { required }),
    ...(isOpen && { additionalProperties: true }),
  };
}

/** The keys under which `slot.keyed()` may put data of this schema. */
function listDataKeys(
  { one, many, scalar = one }: KeyedSlot,
  { type, nullable }: Schema,
): string[] {
  if (typeof type !== 'string' || nullable) return [...new Set([one, many, scalar])];
  return [type === 'array' ? many : type === 'object' ? one : scalar];
}
