import { type Dictionary, getOwn, isDictionary, setOwn } from '../dictionary';
import { pointerToKeys } from '../text/json-pointer';
import { callToJson, isLeaf, isObject } from './visible';

/** The parts of a JSON Schema that say which members a value has. */
export interface SchemaNode {
  $ref?: string;
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  properties?: Record<string, SchemaNode>;
  required?: string[];
  additionalProperties?: SchemaNode | boolean;
  patternProperties?: Record<string, SchemaNode>;
  items?: SchemaNode | boolean;
  prefixItems?: SchemaNode[];
  anyOf?: SchemaNode[];
  oneOf?: SchemaNode[];
  allOf?: SchemaNode[];
}

/** Copies a valid value without the members that its JSON Schema does not name, at any depth. */
export function pruneToSchema(value: unknown, root: SchemaNode, nodes = [root]): unknown {
  if (!isObject(value) || isLeaf(value)) return value;
  const schemas = nodes.flatMap((node) => resolveBranches(node, value, root));
  if (Array.isArray(value)) {
    return value.map((item, at) => {
      const itemSchemas = schemas.map(({ prefixItems, items }) => prefixItems?.[at] ?? items);
      return pruneToSchema(item, root, itemSchemas.filter(isObject));
    });
  }
  if (!schemas.some(declaresMembers)) return value;
  const visible = callToJson(value);
  const source = isDictionary(visible) ? visible : {};
  const copy: Dictionary = {};
  const declaredKeys = schemas.flatMap(({ properties = {} }) => Object.keys(properties));
  for (const key of new Set([...Object.keys(source), ...declaredKeys])) {
    const memberSchemas = schemas.flatMap((schema) => findMemberSchema(schema, key) ?? []);
    // Read a declared member from the object itself, as validation did: it may be a getter.
    const member = (declaredKeys.includes(key) ? (value as Dictionary) : source)[key];
    if (memberSchemas.length > 0 && member !== undefined)
      setOwn(copy, key, pruneToSchema(member, root, memberSchemas));
  }
  return copy;
}

export function followRef(schema: SchemaNode, root: SchemaNode): SchemaNode {
  if (!schema.$ref?.startsWith('#')) return schema;
  const target = pointerToKeys(schema.$ref).reduce<unknown>(
    (at, key) => (at as Dictionary | undefined)?.[key],
    root,
  );
  return target === schema ? {} : followRef(target ?? {}, root);
}

/** The schema, its `allOf` parts, and those `anyOf` or `oneOf` branches that the value may match (all, if none). */
function resolveBranches(node: SchemaNode, value: object, root: SchemaNode): SchemaNode[] {
  const schema = followRef(node, root);
  const choices = (schema.anyOf ?? schema.oneOf ?? []).map((choice) => followRef(choice, root));
  const matching = choices.filter((choice) => mayMatch(value, choice));
  const parts = [...(matching.length > 0 ? matching : choices), ...(schema.allOf ?? [])];
  return [schema, ...parts.flatMap((part) => resolveBranches(part, value, root))];
}

function mayMatch(value: object, { type, required = [], properties = {} }: SchemaNode): boolean {
  if (type && ![type].flat().includes(Array.isArray(value) ? 'array' : 'object')) return false;
  return (
    required.every((key) => key in value) &&
    Object.entries(properties).every(([key, schema]) => {
      const allowed = 'const' in schema ? [schema.const] : schema.enum;
      const member = (value as Dictionary)[key];
      return !allowed || member === undefined || allowed.includes(member);
    })
  );
}

const isNonEmpty = (schema: SchemaNode | boolean | undefined): schema is SchemaNode =>
  isObject(schema) && Object.keys(schema).length > 0;

/** A schema that says nothing about members stands for any object, which is sent whole. */
function declaresMembers(schema: SchemaNode): boolean {
  const { properties, patternProperties, additionalProperties: rest } = schema;
  return [properties, patternProperties, rest].some(isNonEmpty) || rest === false;
}

function findMemberSchema(schema: SchemaNode, key: string): SchemaNode | undefined {
  const { properties = {}, patternProperties = {}, additionalProperties: rest } = schema;
  return (
    getOwn(properties, key) ??
    Object.entries(patternProperties).find(([pattern]) => new RegExp(pattern).test(key))?.[1] ??
    (isNonEmpty(rest) ? rest : undefined)
  );
}
