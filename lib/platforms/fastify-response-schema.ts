import type { EnvelopeKeys, ResponseSchema } from '../pipeline/http/platform';
import { type Dictionary, isDictionary } from '../values/dictionary';
import { isRawNumber } from '../values/scalars/raw-json';
import { toPlain } from '../values/visibility/plain-value';
import { asList, isObject } from '../values/visibility/visible';

interface FastifySchema {
  properties?: Record<string, FastifySchema>;
  items?: FastifySchema;
  content?: Record<string, { schema?: FastifySchema }>;
}

export interface SchemaReply {
  request: { routeOptions: { schema?: { response?: Record<string, FastifySchema> } } };
  compileSerializationSchema(schema: object): (value: unknown) => string;
}

export function findResponseSchema(reply: SchemaReply, status: number): ResponseSchema | undefined {
  const schemas = reply.request.routeOptions.schema?.response;
  const family = String(status).charAt(0);
  const declared =
    schemas?.[status] ?? schemas?.[`${family}xx`] ?? schemas?.[`${family}XX`] ?? schemas?.default;
  const whole = declared?.content
    ? (declared.content['application/json'] ?? Object.values(declared.content)[0])?.schema
    : declared;
  return whole && new FastifyResponseSchema(reply, whole);
}

/**
 * Applies a route's response schema to the data, before any format sees it. Fastify drops what the schema does not
 * name, but would drop the data itself from an envelope, and never filters CSV.
 */
class FastifyResponseSchema implements ResponseSchema {
  constructor(
    private readonly reply: SchemaReply,
    private readonly whole: FastifySchema,
  ) {}

  dataFilter(envelope: EnvelopeKeys): (data: unknown) => unknown {
    const { whole } = this;
    const part = this.describesEnvelope(envelope) && findSchemaAt(envelope.dataPath, whole);
    return (data) => {
      const schema = part && !matchesWholeSchema(data, whole, part) ? part : whole;
      const rows = asList(data);
      const isRowSchema = rows && (schema.properties !== undefined || !this.acceptsArrays(schema));
      return isRowSchema
        ? rows.map((row) => this.filter(schema, row))
        : this.filter(schema, rows ?? data);
    };
  }

  detailsFilter(
    envelope: EnvelopeKeys,
    body: Dictionary | undefined,
  ): ((details: unknown, isOfEntry: boolean) => unknown) | undefined {
    const part = this.describesEnvelope(envelope) && findDetailsSchema(this.whole);
    if (part) return (details) => this.filter(part, details);
    if (!body) return undefined;
    return (details, isOfEntry) => {
      if (isOfEntry || !isDictionary(details)) return undefined;
      // The schema may require Nest's own keys.
      const { statusCode, message, error } = body;
      const all = this.filter(this.whole, { statusCode, message, error, ...details }) as object;
      return Object.fromEntries(Object.entries(all).filter(([key]) => key in details));
    };
  }

  /** An app that used to wrap its responses by hand has schemas that describe the envelope, not the data. */
  private describesEnvelope({ topLevel }: EnvelopeKeys): boolean {
    const keys = Object.keys(this.whole.properties ?? {});
    return (
      keys.length >= Math.min(2, topLevel.length) && keys.every((key) => topLevel.includes(key))
    );
  }

  private filter(schema: FastifySchema, value: unknown): unknown {
    if (value === null || value === undefined) return null;
    const serialize = this.reply.compileSerializationSchema(schema);
    try {
      return restoreTypes(JSON.parse(serialize(value)), value);
    } catch {
      // Fastify's serializer throws on raw JSON, and on a BigInt where the schema allows any value.
      const plain = toPlain(value, { keepDates: true });
      const primitives = toPlain(plain, { keepDates: true, unwrapsRawNumbers: true });
      return restoreTypes(JSON.parse(serialize(primitives)), plain);
    }
  }

  /** Tries the serializer on an empty array, since a `$ref` does not show its type. */
  private acceptsArrays(schema: FastifySchema): boolean {
    try {
      return this.reply.compileSerializationSchema(schema)([]).startsWith('[');
    } catch {
      return false;
    }
  }
}

/** Whether the whole schema describes the data, as when a handler's own `{ message, data }` resembles the envelope. */
function matchesWholeSchema(data: unknown, whole: FastifySchema, part: FastifySchema): boolean {
  if (!isDictionary(data)) return false;
  const [outer = [], inner = []] = [whole, part].map(({ properties = {} }) =>
    Object.keys(properties).filter((key) => key in data),
  );
  const holdsPart = outer.some((key) => whole.properties?.[key] === part);
  return (
    (holdsPart || (outer.length > 0 && inner.length === 0)) &&
    inner.every((key) => outer.includes(key))
  );
}

function findSchemaAt(path: readonly string[], whole: FastifySchema): FastifySchema | undefined {
  return path.reduce<FastifySchema | undefined>((schema, key) => schema?.properties?.[key], whole);
}

function findDetailsSchema({ properties = {}, items }: FastifySchema): FastifySchema | undefined {
  const parts = [...Object.values(properties), ...(items ? [items] : [])];
  return properties.details ?? parts.map(findDetailsSchema).find(Boolean);
}

/** Restores what was lost in parsing the serializer's text: dates, and the digits of long numbers. */
function restoreTypes(filtered: unknown, original: unknown): unknown {
  if (original instanceof Date) return filtered === original.toJSON() ? original : filtered;
  if (isRawNumber(original)) return filtered === Number(original.rawJSON) ? original : filtered;
  if (typeof filtered === 'number' && Math.abs(filtered) > Number.MAX_SAFE_INTEGER) {
    const digits =
      typeof original === 'bigint' || typeof original === 'string' ? `${original}` : '';
    return /^-?[1-9]\d*$/.test(digits) ? JSON.rawJSON(digits) : filtered;
  }
  if (!isObject(filtered) || !isObject(original)) return filtered;
  const members = original as Dictionary;
  if (Array.isArray(filtered))
    return filtered.map((item, index) => restoreTypes(item, members[index]));
  return Object.fromEntries(
    Object.entries(filtered).map(([key, value]) => [key, restoreTypes(value, members[key])]),
  );
}
