import type { Outcome } from '../core/outcome';
import { type Dictionary, isDictionary, setOwn } from '../values/dictionary';
import { RowStream } from '../values/streams/row-stream';
import { applyKeyCaseToKeys, type KeyCase } from '../values/text/key-case';
import { isScalarObject } from '../values/visibility/visible';
import type { KeyedSlot, NamedSlot, SlotName } from './slot';
import { memberKeys, type TemplateMember, type TemplateNode } from './template';
import { wrapRelations } from './wrap-relations';

export type BodyBuilder = (outcome: Outcome) => unknown;

type MemberWriter = (target: Dictionary, outcome: Outcome) => void;

/** Common slots get a reader each: V8 runs those faster than one shared `outcome[name]`. */
const SLOT_READERS: Partial<Record<SlotName, BodyBuilder>> = {
  data: ({ data }) => data,
  message: ({ message }) => message,
  traceId: ({ traceId }) => traceId,
  version: ({ version }) => version,
  meta: ({ meta }) => meta,
  errors: ({ errors }) => (errors.length > 0 ? errors : undefined),
};

/** Compiles a template into a function once, so that a request only has to fill in the values. */
export function compileBuilder(node: TemplateNode, keyCase: KeyCase): BodyBuilder {
  switch (node.kind) {
    case 'constant':
      return () => node.value;
    case 'list': {
      const items = node.items.map((item) => compileBuilder(item, keyCase));
      return (outcome) => items.map((build) => build(outcome)).filter((item) => item !== undefined);
    }
    case 'object': {
      const reservedKeys = new Set(memberKeys(node.members));
      const writers = node.members.map((member) => compileMember(member, reservedKeys, keyCase));
      return (outcome) => {
        const target: Dictionary = {};
        for (const write of writers) write(target, outcome);
        return target;
      };
    }
    default: {
      const read = node.kind === 'computed' ? node.compute : compileSlot(node, keyCase);
      return node.orNull ? (outcome) => read(outcome) ?? null : read;
    }
  }
}

function compileSlot({ name, relationKey }: NamedSlot, keyCase: KeyCase): BodyBuilder {
  if (relationKey !== undefined)
    return ({ data, shape }) => wrapRelations(data, shape, relationKey);
  if (name === 'pagination')
    return ({ pagination }) => pagination && applyKeyCaseToKeys(pagination, keyCase);
  return SLOT_READERS[name] ?? ((outcome) => outcome[name]);
}

function compileMember(
  member: TemplateMember,
  reservedKeys: ReadonlySet<string>,
  keyCase: KeyCase,
): MemberWriter {
  if (member.kind === 'keyed')
    return (target, { data }) => setOwn(target, chooseDataKey(data, member), data);
  if (member.kind === 'key') {
    const { key } = member;
    const build = compileBuilder(member.node, keyCase);
    return (target, outcome) => {
      const value = build(outcome);
      if (value !== undefined) target[key] = value;
    };
  }
  const read = compileSlot({ kind: 'named', name: member.name }, keyCase);
  // If `...slot.meta` and `...slot.pagination` share a key, the pagination wins in either order.
  const overwrites = member.name === 'pagination';
  return (target, outcome) => {
    const source = read(outcome);
    if (!isDictionary(source)) return;
    for (const [key, value] of Object.entries(source)) {
      if (!reservedKeys.has(key) && (overwrites || !Object.hasOwn(target, key)))
        setOwn(target, key, value);
    }
  };
}

function chooseDataKey(data: unknown, keys: KeyedSlot): string {
  if (Array.isArray(data) || data instanceof RowStream) return keys.many;
  const isScalar = typeof data !== 'object' || (data !== null && isScalarObject(data));
  return isScalar ? (keys.scalar ?? keys.one) : keys.one;
}
