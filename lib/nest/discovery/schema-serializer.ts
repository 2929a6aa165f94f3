import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isSchema } from '../../core/schemas/view';
import type { SerializerSchema } from '../../routes/route';
import { readDecorators, SERIALIZER_OPTIONS } from './class-serializer';
import { isStandardSerializer, isZodSerializer } from './interceptor-kinds';

const ZOD_METADATA = 'ZOD_SERIALIZER_DTO_OPTIONS';

type SchemaOptions = { schema?: StandardSchemaV1 };

interface ZodDto {
  name: string;
  schema: unknown;
  codec?: boolean;
}

/** The schema that the route's outermost serializer applies. `targets` are its controller and its handler. */
export function findSerializerSchema(
  interceptors: readonly object[],
  targets: readonly object[],
): SerializerSchema | undefined {
  const read = <T>(key: string): T[] => readDecorators<T>(key, targets);
  return interceptors
    .map((interceptor) => {
      if (isZodSerializer(interceptor)) return readZodSchema(read(ZOD_METADATA)[0]);
      if (!isStandardSerializer(interceptor)) return undefined;
      const { defaultOptions } = interceptor as { defaultOptions?: SchemaOptions };
      const candidates = [...read<SchemaOptions>(SERIALIZER_OPTIONS), defaultOptions];
      const schema = candidates.find((options) => options?.schema)?.schema;
      // Nest applies the schema to a single object, and also to each item of a list.
      return schema && { schema, side: 'output' as const, isList: undefined };
    })
    .find(Boolean);
}

function readZodSchema(declared: unknown): SerializerSchema | undefined {
  const [dtoOrSchema] = [declared].flat();
  const dto = isSchema(dtoOrSchema) ? undefined : (dtoOrSchema as ZodDto | undefined);
  const schema = dto?.schema ?? dtoOrSchema;
  if (!isSchema(schema)) return undefined;
  const side = dto?.codec ? 'input' : 'output';
  return { schema, side, isList: Array.isArray(declared), name: dto?.name.replace(/_Output$/, '') };
}
