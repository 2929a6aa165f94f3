import type { Outcome } from '../core/outcome';
import type { KeyCase } from '../values/text/key-case';
import { stringifyJson } from '../values/visibility/plain-value';
import { compileBuilder } from './body-builder';
import { listSlots, type TemplateMember, type TemplateNode } from './template';

/** Writes the text that `JSON.stringify` gives for the built body, without indentation. */
export type JsonWriter = (outcome: Outcome) => string;

/** Gives `undefined` for a value that JSON leaves out. */
type NodeWriter = (outcome: Outcome) => string | undefined;

/** Text of only these characters is written as it is. Quotes, backslashes, controls and surrogates are not among them. */
const NEEDS_NO_ESCAPE = /^[ !#-[\]-\ud7ff]*$/;

/** Cuts a template into text once, so that a request has to serialize only the values of its slots. */
export function compileJsonWriter(node: TemplateNode, keyCase: KeyCase): JsonWriter {
  // A computed slot may change the data, so it must run before any of the body is written.
  const isComputed = listSlots(node).some(({ kind }) => kind === 'computed');
  const write = isComputed ? compileWhole(node, '', keyCase) : compileNode(node, '', keyCase);
  return (outcome) => write(outcome) ?? 'null';
}

/** `key` is the node's key in its parent. */
function compileNode(node: TemplateNode, key: string, keyCase: KeyCase): NodeWriter {
  if (node.kind === 'constant') {
    const text = JSON.stringify(node.value);
    return () => text;
  }
  return node.kind === 'object' && hasFixedKeys(node.members)
    ? compileObject(node.members, key, keyCase)
    : compileWhole(node, key, keyCase);
}

/** Builds a node's value, and then serializes it. */
function compileWhole(node: TemplateNode, key: string, keyCase: KeyCase): NodeWriter {
  const build = compileBuilder(node, keyCase);
  return (outcome) => writeValue(build(outcome), key);
}

function compileObject(members: TemplateMember[], key: string, keyCase: KeyCase): NodeWriter {
  const spreads = members.flatMap((member) => (member.kind === 'spread' ? member.name : []));
  const writeWhole = compileWhole({ kind: 'object', members }, key, keyCase);
  const pieces = members
    .filter((member) => member.kind === 'key')
    .map((member) => ({
      asFirst: `{${JSON.stringify(member.key)}:`,
      asNext: `,${JSON.stringify(member.key)}:`,
      write: compileNode(member.node, member.key, keyCase),
    }));
  return (outcome) => {
    // The keys that a spread adds are known only now, and may even have to come first, as `"7"` does.
    for (const name of spreads) if (outcome[name] !== undefined) return writeWhole(outcome);
    let text = '';
    for (const { asFirst, asNext, write } of pieces) {
      const value = write(outcome);
      if (value !== undefined) text = (text ? text + asNext : asFirst) + value;
    }
    return text ? `${text}}` : '{}';
  };
}

/** Whether an object is sure to have its named keys once each, in the template's order, with no special meaning. */
function hasFixedKeys(members: readonly TemplateMember[]): boolean {
  const keys = members.flatMap((member) => (member.kind === 'key' ? member.key : []));
  return (
    members.every(({ kind }) => kind !== 'keyed') &&
    new Set(keys).size === keys.length &&
    !keys.some((key) => /^(?:\d+|__proto__|toJSON)$/.test(key))
  );
}

function writeValue(value: unknown, key: string): string | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'string' && NEEDS_NO_ESCAPE.test(value)) return `"${value}"`;
  const { toJSON } = (value ?? {}) as { toJSON?: unknown };
  if (typeof toJSON !== 'function' && typeof value !== 'function' && typeof value !== 'symbol')
    return stringifyJson(value);
  // Within an object, a `toJSON` is told its key, and a value that JSON cannot hold is left out.
  const member = stringifyJson({ [key]: value });
  return member === '{}' ? undefined : member.slice(JSON.stringify(key).length + 2, -1);
}
