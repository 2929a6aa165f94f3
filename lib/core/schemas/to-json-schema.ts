import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import type { Dictionary } from '../../values/dictionary';
import { loadPackage } from '../checks/optional-package';

/** The schemas of dates and BigInts as they are sent. JSON Schema has no type for either. */
const JSON_FORMS: Partial<Record<string, Dictionary>> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'string', pattern: '^-?\\d+$' },
};

/** Each library throws on a type that it cannot describe, unless these options tell it to allow any value there. */
const LIBRARY_OPTIONS: Partial<Record<string, Dictionary>> = {
  zod: {
    unrepresentable: 'any',
    override: (at: { zodSchema: { _zod: { def: { type: string } } }; jsonSchema: object }) =>
      Object.assign(at.jsonSchema, JSON_FORMS[at.zodSchema._zod.def.type]),
  },
  valibot: {
    errorMode: 'ignore',
    overrideSchema: (at: { valibotSchema: { type: string } }) => JSON_FORMS[at.valibotSchema.type],
    // By default, Valibot describes a transformation's output with the type of its input.
    overrideAction: (at: { valibotAction: { kind: string; type: string } }) =>
      at.valibotAction.kind === 'transformation' && !KEEPS_TYPE.test(at.valibotAction.type)
        ? {}
        : undefined,
  },
  arktype: {
    fallback: {
      date: () => JSON_FORMS.date,
      domain: (at: { domain: string; base: object }) => JSON_FORMS[at.domain] ?? at.base,
      default: (at: { base: object }) => at.base,
    },
  },
};

const KEEPS_TYPE = /^(?:trim|to_(?:lower|upper)_case|normalize|brand|flavor|readonly)/;

/** Converts a schema's output or input type to JSON Schema. Returns `undefined` if its library cannot. */
export function toJsonSchema(
  schema: StandardSchemaV1,
  target: 'draft-2020-12' | 'openapi-3.0',
  side: 'input' | 'output' = 'output',
): Dictionary | undefined {
  const convert = findJsonSchemaConverter(schema)?.[side];
  const libraryOptions = LIBRARY_OPTIONS[schema['~standard'].vendor];
  try {
    return convert?.({ target, libraryOptions });
  } catch {
    // A library need not support OpenAPI 3.0, so fall back to the newer draft.
    return target === 'openapi-3.0' ? toJsonSchema(schema, 'draft-2020-12', side) : undefined;
  }
}

function findJsonSchemaConverter(
  schema: StandardSchemaV1,
): StandardJSONSchemaV1.Converter | undefined {
  const { vendor, jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  if (jsonSchema || vendor !== 'valibot') return jsonSchema;
  try {
    const library = loadPackage('@valibot/to-json-schema', 'A Valibot schema') as {
      toStandardJsonSchema(schema: object): StandardJSONSchemaV1;
    };
    return library.toStandardJsonSchema(schema)['~standard'].jsonSchema;
  } catch {
    // Responses can do without this package. The OpenAPI document cannot, and reports the lack itself.
    return undefined;
  }
}
