import { describeValue } from '../core/checks/option-rules';
import { isPlainObject } from '../values/dictionary';
import { applyKeyCase, type KeyCase } from '../values/text/key-case';
import {
  type ComputedSlot,
  isSpreadKey,
  type KeyedSlot,
  type NamedSlot,
  type Slot,
  SlotMarker,
} from './slot';

/** The shape of a body: constants and slots, nested in objects and lists. */
export type Template = Slot | string | number | boolean | null | object;

/** A parsed template. The body builder, the OpenAPI schemas and the test helper all work from it. */
export type TemplateNode =
  | NamedSlot
  | ComputedSlot
  | { kind: 'constant'; value: unknown }
  | { kind: 'list'; items: TemplateNode[] }
  | { kind: 'object'; members: TemplateMember[] };

export type TemplateMember =
  | { kind: 'key'; key: string; node: TemplateNode }
  | { kind: 'spread'; name: 'meta' | 'pagination' | 'details' }
  | KeyedSlot;

export function parseTemplate(template: unknown, keyCase: KeyCase, path: string): TemplateNode {
  if (template instanceof SlotMarker) {
    const { spec } = template;
    return spec.kind === 'keyed' ? { kind: 'object', members: [spec] } : spec;
  }
  if (Array.isArray(template)) {
    const items = template.map((item, index) => parseTemplate(item, keyCase, `${path}[${index}]`));
    return { kind: 'list', items };
  }
  if (isPlainObject(template)) {
    const members = Object.entries(template).map(([key, value]) =>
      parseMember(key, value, keyCase, path),
    );
    return { kind: 'object', members };
  }
  if (template === null || ['string', 'number', 'boolean'].includes(typeof template)) {
    return { kind: 'constant', value: template };
  }
  throw new TypeError(
    `${path} is ${describeValue(template)}. Use a slot or a JSON value; for a function, slot.from().`,
  );
}

function parseMember(key: string, value: unknown, keyCase: KeyCase, path: string): TemplateMember {
  if (!isSpreadKey(key)) {
    const node = parseTemplate(value, keyCase, `${path}.${key}`);
    const isCased = node.kind === 'named' && node.followsKeyCase;
    return { kind: 'key', key: isCased ? applyKeyCase(key, keyCase) : key, node };
  }
  const { spec } = value as SlotMarker;
  if (spec.kind === 'keyed') return spec;
  const name = spec.kind === 'named' ? spec.name : 'from()';
  if (name === 'meta' || name === 'pagination' || name === 'details')
    return { kind: 'spread', name };
  throw new TypeError(
    `${path} spreads slot.${name}. Only meta, pagination, details and keyed() can be spread; give it a key.`,
  );
}

/** Lists every slot in a template. A spread such as `...slot.meta` is listed as a named slot. */
export function listSlots(node: TemplateNode): (NamedSlot | ComputedSlot)[] {
  switch (node.kind) {
    case 'constant':
      return [];
    case 'list':
      return node.items.flatMap(listSlots);
    case 'object':
      return node.members.flatMap((member) =>
        member.kind === 'key'
          ? listSlots(member.node)
          : [{ kind: 'named', name: member.kind === 'keyed' ? 'data' : member.name }],
      );
    default:
      return [node];
  }
}

export function isDataSlot(node: TemplateNode): node is NamedSlot {
  return node.kind === 'named' && node.name === 'data';
}

/** The keys that an object's members may write, apart from those that a spread adds. */
export function memberKeys(members: readonly TemplateMember[]): string[] {
  return members.flatMap((member) => {
    if (member.kind === 'key') return [member.key];
    if (member.kind === 'spread') return [];
    return [...new Set([member.one, member.many, member.scalar ?? member.one])];
  });
}

/** The path of keys to `slot.data`. There is none for `slot.keyed()`, whose key depends on the data. */
export function findDataPath(node: TemplateNode): string[] | undefined {
  if (isDataSlot(node)) return [];
  for (const member of node.kind === 'object' ? node.members : []) {
    const rest = member.kind === 'key' && findDataPath(member.node);
    if (rest) return [member.key, ...rest];
  }
  return undefined;
}

/** Applies `@DataKey()`: moves the data under `key`. A template that is only `slot.data` becomes `{ [key]: data }`. */
export function withDataKey(node: TemplateNode, key: string): TemplateNode {
  if (isDataSlot(node)) return { kind: 'object', members: [{ kind: 'key', key, node }] };
  if (node.kind !== 'object') return node;
  const members = node.members.map((member): TemplateMember => {
    if (member.kind === 'keyed') return { kind: 'key', key, node: { kind: 'named', name: 'data' } };
    if (member.kind === 'spread') return member;
    return isDataSlot(member.node)
      ? { ...member, key }
      : { ...member, node: withDataKey(member.node, key) };
  });
  if (memberKeys(members).filter((used) => used === key).length > 1) {
    throw new TypeError(
      `@DataKey() names "${key}", which the envelope uses already. Choose another key.`,
    );
  }
  return { kind: 'object', members };
}
