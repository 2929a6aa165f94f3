import type { ErrorEntry } from '../core/outcome';
import type { ComputedSlot, SlotName } from '../envelope/slot';
import { memberKeys, type TemplateMember, type TemplateNode } from '../envelope/template';
import { type Dictionary, getOwn, isDictionary } from '../values/dictionary';
import { pointerToKeys } from '../values/text/json-pointer';
import { toSnake } from '../values/text/key-case';

/** The slots' values, read back from a body through the template that built it. */
export interface ParsedBody extends Partial<Record<SlotName, unknown>> {
  entries: Partial<ErrorEntry>[];
  /** The places where the body differs from the template. */
  mismatches: string[];
}

export function readBody(template: TemplateNode, body: unknown): ParsedBody {
  const parsed: ParsedBody = { entries: [], mismatches: [] };
  readNode(template, body, 'body', parsed);
  const byField = Object.entries((parsed.errorsByField ?? {}) as Record<string, string[]>);
  const code = parsed.code as string | undefined;
  parsed.entries.push(
    ...((parsed.errors ?? []) as ErrorEntry[]),
    ...byField.flatMap(([field, messages]) =>
      messages.map((message) => ({ code, field, message })),
    ),
  );
  return parsed;
}

function readNode(node: TemplateNode, value: unknown, path: string, parsed: ParsedBody): void {
  if (node.kind === 'constant') {
    if (value !== node.value)
      parsed.mismatches.push(`${path} should be ${JSON.stringify(node.value)}`);
  } else if (node.kind === 'named') {
    if (node.name === 'data' && value === undefined) parsed.mismatches.push(`${path} is missing`);
    parsed[node.name] = value;
  } else if (node.kind === 'computed') readComputed(node, value, parsed);
  else if (node.kind === 'list')
    node.items.forEach((item, index) =>
      readNode(item, (value as unknown[] | undefined)?.[index], `${path}[${index}]`, parsed),
    );
  else if (!isDictionary(value)) parsed.mismatches.push(`${path} should be an object`);
  else for (const member of node.members) readMember(member, value, path, parsed);
}

function readMember(
  member: TemplateMember,
  object: Dictionary,
  path: string,
  parsed: ParsedBody,
): void {
  if (member.kind === 'key')
    readNode(member.node, getOwn(object, member.key), `${path}.${member.key}`, parsed);
  // A spread slot gets the whole object, so that a test need not know which keys are the template's own.
  else if (member.kind === 'spread') parsed[member.name] = object;
  else {
    const key = memberKeys([member]).find((name) => Object.hasOwn(object, name)) ?? member.one;
    readNode({ kind: 'named', name: 'data' }, getOwn(object, key), `${path}.${key}`, parsed);
  }
}

function readComputed({ role }: ComputedSlot, value: unknown, parsed: ParsedBody): void {
  const objects = [value].flat().filter(isDictionary);
  if (role === 'resources') {
    const flat = objects.map(({ id, attributes }) => ({
      id,
      ...(attributes as object | undefined),
    }));
    parsed.data = Array.isArray(value) ? flat : (flat[0] ?? null);
  } else if (role === 'strayData' && value !== undefined) parsed.data = value;
  else if (role === 'problemErrors' || role === 'jsonApiErrors')
    parsed.entries.push(...objects.map(toErrorEntry));
  // An app's computed slot cannot be reversed, but error entries in it can still be recognised.
  else if (!role && Array.isArray(value))
    parsed.entries.push(...objects.filter((object) => 'code' in object || 'field' in object));
}

function toErrorEntry({ code, detail, source, ...rest }: Dictionary): Partial<ErrorEntry> {
  const { pointer, parameter } = (source ?? rest) as { pointer?: string; parameter?: string };
  const path = pointer?.startsWith('#')
    ? decodeURIComponent(pointer)
    : pointer?.replace(/^\/data\/attributes/, '');
  return {
    code: code as string,
    message: detail as string,
    field: parameter ?? (path && pointerToKeys(path).join('.')),
  };
}

/** The pagination with snake-case keys, whatever `keyCase` is. */
export function readPagination({ pagination }: ParsedBody): Dictionary | undefined {
  if (!isDictionary(pagination)) return undefined;
  const keys = Object.fromEntries(
    Object.entries(pagination).map(([key, value]) => [toSnake(key), value]),
  );
  return 'per_page' in keys ? keys : undefined;
}
