import { isDeepStrictEqual } from 'node:util';
import { isDictionary } from '../../values/dictionary';
import { pointerToKeys } from '../../values/text/json-pointer';
import { toCamel } from '../../values/text/key-case';
import type { Document, ResponseObject } from './document';
import type { Schema } from './schema';

const PREFIX = '#/components/schemas/';
const REFERENCE = new RegExp(`"${PREFIX}([^"/]+)`, 'g');

export function toPascal(text: string): string {
  const snake = text.replace(/[^A-Za-z\d]+/g, '_').replace(/^_|_$/g, '');
  return toCamel(snake).replace(/^./, (first) => first.toUpperCase());
}

export function getRefName(schema: Schema | undefined): string | undefined {
  return schema?.$ref?.startsWith(PREFIX) ? schema.$ref.slice(PREFIX.length) : undefined;
}

export function toSchemaRef(name: string): Schema {
  return { $ref: PREFIX + name };
}

/** Follows a local `$ref`. Any other value is returned unchanged. */
export function resolveRef<T extends { $ref?: string }>(document: Document, value: T): T {
  if (!value.$ref?.startsWith('#')) return value;
  const target = pointerToKeys(value.$ref).reduce<unknown>(
    (parent, key) => (parent as Record<string, unknown> | undefined)?.[key],
    document,
  );
  return (target as T | undefined) ?? value;
}

/** Copies a response, following its `$ref`, so that changing it does not affect other operations. */
export function inlineResponse(document: Document, response: ResponseObject): ResponseObject {
  const { $ref: _shared, description, ...overrides } = response;
  const target = resolveRef(document, response);
  return structuredClone({ ...target, ...overrides, ...(description && { description }) });
}

/** Whether a schema is open: it names no fields of an object, or of an array's items, so any data passes. */
export function isOpenSchema(document: Document, root: Schema, seen: Schema[] = []): boolean {
  const schema = resolveRef(document, root);
  if (seen.includes(schema)) return false;
  const isOpen = (inner: Schema): boolean => isOpenSchema(document, inner, [...seen, schema]);
  const choices = (schema.anyOf ?? schema.oneOf) as Schema[] | undefined;
  if (schema.enum || 'const' in schema || Object.keys(schema.properties ?? {}).length > 0)
    return false;
  if (choices) return choices.some(isOpen);
  if (schema.allOf) return (schema.allOf as Schema[]).every(isOpen);
  const types = [schema.type ?? 'object'].flat();
  if (types.includes('array')) return !schema.prefixItems && isOpen(schema.items ?? {});
  const rest = schema.additionalProperties ?? true;
  return types.includes('object') && (isDictionary(rest) ? isOpen(rest) : rest === true);
}

/** A document's `components.schemas`. Schemas that the app declared are never overwritten. */
export class Components {
  readonly schemas: Record<string, Schema>;
  private readonly addedNames = new Set<string>();
  private readonly retired = new Set<string>();
  private readonly kept = new Set<string>();
  private readonly owners = new Map<string, unknown>();

  constructor(readonly document: Document) {
    this.schemas = (document.components ??= {}).schemas ??= {};
  }

  /** Adds a schema and returns its `$ref`. If a different schema has the name, a number is appended: `City2`. */
  add(preferredName: string, schema: Schema): Schema {
    for (let count = 1; ; count++) {
      const name = count === 1 ? preferredName : `${preferredName}${count}`;
      if (!Object.hasOwn(this.schemas, name)) {
        this.schemas[name] = schema;
        this.addedNames.add(name);
      }
      if (this.addedNames.has(name) && isDeepStrictEqual(this.schemas[name], schema))
        return toSchemaRef(name);
    }
  }

  /** Reserves the first of `names` that no other owner has, so that {@link add} need not append a number. */
  claim(owner: unknown, ...names: [string, ...string[]]): string {
    const name = names.find((option) => (this.owners.get(option) ?? owner) === owner) ?? names[0];
    if (!this.owners.has(name)) this.owners.set(name, owner);
    return name;
  }

  /** Serializes the document. Equal schemas that the package added are merged under the first one's name. */
  stringifyDeduplicated(): string {
    let text = JSON.stringify(this.document);
    for (let isDone = false; !isDone;) {
      const document = JSON.parse(text) as Document;
      const schemas = document.components?.schemas ?? {};
      const firstNames = new Map<string, string>();
      const renamed = new Map<string, string>();
      for (const name of [...this.addedNames].filter((added) => Object.hasOwn(schemas, added))) {
        const shape = JSON.stringify(schemas[name]);
        const first = firstNames.get(shape);
        if (first === undefined) firstNames.set(shape, name);
        else renamed.set(name, first);
      }
      for (const name of renamed.keys()) delete schemas[name];
      text = JSON.stringify(document).replace(
        REFERENCE,
        (_whole, name: string) => `"${PREFIX}${renamed.get(name) ?? name}`,
      );
      // Repeat, since schemas that differed only in the merged names are now equal too.
      isDone = renamed.size === 0;
    }
    return text;
  }

  /** Adds a schema that may refer to itself: `onNamed` gets its `$ref` before `build` runs. */
  addRecursive(
    preferredName: string,
    onNamed: (reference: Schema) => void,
    build: () => Schema,
  ): Schema {
    const schema: Schema = { pending: Symbol(preferredName) };
    const reference = this.add(preferredName, schema);
    onNamed(reference);
    Object.assign(schema, build());
    delete schema.pending;
    return reference;
  }

  /** Marks the components that a schema refers to. {@link dropUnused} removes them, unless kept or still in use. */
  retire(schema: object): void {
    this.collectRefs(schema, this.retired);
  }

  keep(schema: Schema): void {
    this.collectRefs(schema, this.kept);
  }

  /** Runs `work`. {@link dropUnused} removes the components that it has added, unless the document comes to use them. */
  addProvisionally<T>(work: () => T): T {
    const { schemas, kept, retired } = this;
    const [namesBefore, keptBefore] = [new Set(Object.keys(schemas)), new Set(kept)];
    const result = work();
    for (const name of Object.keys(schemas)) if (!namesBefore.has(name)) retired.add(name);
    for (const name of kept) if (!keptBefore.has(name)) kept.delete(name);
    return result;
  }

  /** Removes the retired components, and those that the package has built, unless they are kept or in use. */
  dropUnused(): void {
    const { schemas, document, kept } = this;
    const retired = new Set([...this.retired, ...this.addedNames]);
    const others = Object.entries(schemas).filter(([name]) => !retired.has(name));
    const withoutSchemas = { ...document, components: { ...document.components, schemas: {} } };
    this.collectRefs([others, withoutSchemas], kept);
    for (const name of retired) if (!kept.has(name)) delete schemas[name];
  }

  private collectRefs(value: unknown, names: Set<string>): void {
    for (const [, name = ''] of JSON.stringify(value ?? null).matchAll(REFERENCE)) {
      if (!names.has(name)) this.collectRefs(this.schemas[name], names.add(name));
    }
  }

  /** Allows null too. OpenAPI 3.0 has no null type, and its `nullable` works only beside a `type`. */
  nullable(schema: Schema): Schema {
    if (Object.keys(schema).length === 0) return schema;
    if (typeof schema.type !== 'string' || schema.enum) return { anyOf: [schema, this.null] };
    return this.isOpenApi30
      ? { ...schema, nullable: true }
      : { ...schema, type: [schema.type, 'null'] };
  }

  get isOpenApi30(): boolean {
    return this.document.openapi.startsWith('3.0');
  }

  get null(): Schema {
    return this.isOpenApi30 ? { type: 'object', nullable: true, enum: [null] } : { type: 'null' };
  }
}
