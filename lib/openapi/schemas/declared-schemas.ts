import type { INestApplication } from '@nestjs/common';
import { isDeepStrictEqual } from 'node:util';
import { toJsonSchema } from '../../core/schemas/to-json-schema';
import { isSchema, type ViewType } from '../../core/schemas/view';
import type { Class } from '../../values/class';
import { mapValues } from '../../values/dictionary';
import { pointerToKeys } from '../../values/text/json-pointer';
import { type Components, getRefName, toPascal, toSchemaRef } from '../model/components';
import { mapSchemas, type Schema } from '../model/schema';
import { loadSwagger } from '../model/swagger';

const ROOT = '';

/** Puts the classes and the Standard Schemas that an app has declared into the document. */
export class DeclaredSchemas {
  constructor(
    private readonly app: INestApplication,
    private readonly components: Components,
    readonly warn: (message: string) => void,
  ) {}

  /** Returns a `$ref`, or the schema itself if it has no id. `owner` goes into warnings and generated names. */
  register(view: ViewType, owner: string, side?: 'input' | 'output'): Schema {
    if (!isSchema(view)) return this.registerClass(view);
    const target = this.components.isOpenApi30 ? 'openapi-3.0' : 'draft-2020-12';
    const converted = toJsonSchema(view, target, side);
    if (!converted) {
      const remedy =
        view['~standard'].vendor === 'valibot'
          ? 'Install its converter: npm install @valibot/to-json-schema'
          : 'Use a library that implements Standard JSON Schema, such as Zod 4.2 or later.';
      this.warn(
        `The schema of ${owner} gives no JSON Schema, so the document leaves it open. ${remedy}`,
      );
      return {};
    }
    const { $defs, definitions, ...root } = converted;
    const defs = { ...(($defs ?? definitions) as Record<string, Schema> | undefined) };
    if (!JSON.stringify(converted).includes('"$ref":"#"')) return this.hoist(root, defs, owner);
    return this.hoist({ $ref: '#' }, { ...defs, [ROOT]: root }, owner);
  }

  /** Swagger's only public way to get a class's schema is to build a document with no routes and one extra model. */
  private registerClass(type: Class): Schema {
    const { SwaggerModule, getSchemaPath } = loadSwagger();
    const reference = { $ref: getSchemaPath(type) };
    if (!Object.hasOwn(this.components.schemas, getRefName(reference) ?? '')) {
      const { openapi, info } = this.components.document;
      const { components } = SwaggerModule.createDocument(
        this.app,
        { openapi, info },
        { include: [DeclaredSchemas], extraModels: [type] },
      );
      for (const [name, schema] of Object.entries(components?.schemas ?? {}))
        this.components.schemas[name] ??= schema as Schema;
    }
    return reference;
  }

  /** Moves a schema's own definitions into the components. A name that is taken gets a number. */
  private hoist(root: Schema, defs: Record<string, Schema>, owner: string): Schema {
    const { schemas } = this.components;
    const counts = mapValues(defs, () => 1);
    const toName = (key: string): string => {
      const name = /^[A-Za-z][\w.-]*$/.test(key) ? key : toPascal(`${owner} ${key || 'node'}`);
      return counts[key] === 1 ? name : `${name}${counts[key]}`;
    };
    const rewrite = (schema: Schema): Schema =>
      mapSchemas(schema, ({ $ref, ...rest }) => ({
        ...($ref && toSchemaRef(toName(pointerToKeys($ref)[1] ?? ROOT))),
        ...this.toDialect(rest),
      }));
    const isTaken = ([key, definition]: [string, Schema]): boolean => {
      if (!Object.hasOwn(schemas, toName(key))) return false;
      const { 'x-sparse': _mark, ...existing } = schemas[toName(key)] ?? {};
      return !isDeepStrictEqual(existing, rewrite(definition));
    };
    for (let clash; (clash = Object.entries(defs).find(isTaken));)
      counts[clash[0]] = (counts[clash[0]] ?? 1) + 1;
    for (const [key, definition] of Object.entries(defs))
      schemas[toName(key)] ??= rewrite(definition);
    return rewrite(root);
  }

  private toDialect({ $schema: _dialect, $id: _url, id: _id, ...schema }: Schema): Schema {
    // A loose object allows properties that it does not name, but the package does not send them.
    if (
      Object.keys(schema.properties ?? {}).length > 0 &&
      isDeepStrictEqual(schema.additionalProperties, {})
    )
      delete schema.additionalProperties;
    if (!this.components.isOpenApi30) return schema;
    const { const: constant, examples, propertyNames: _names, ...rest } = schema;
    if (rest.type === 'null') return this.components.null;
    return {
      ...rest,
      ...('const' in schema && { enum: [constant] }),
      ...(Array.isArray(examples) && { example: examples[0] as unknown }),
    };
  }
}
