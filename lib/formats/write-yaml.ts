import type * as Yaml from 'js-yaml';
import { toDecimalText } from '../values/scalars/decimal';

const schemas = new WeakMap<typeof Yaml, Yaml.Schema>();

/** Writes YAML, quoting every string that a YAML 1.1 parser would read as another type, such as `no` and `007`. */
export function writeYaml(library: typeof Yaml, value: unknown): string {
  const schema = schemas.getOrInsertComputed(library, createSchema);
  return library.dump(value, { schema, noRefs: true, lineWidth: -1 });
}

/** Extends the library's integer and float tags to raw JSON numbers. */
function createSchema({ DUMP_SCHEMA }: typeof Yaml): Yaml.Schema {
  const extendTag = (name: 'int' | 'float'): Yaml.ScalarTagDefinition => {
    const tag = DUMP_SCHEMA.tags.find(
      ({ tagName }) => tagName === `tag:yaml.org,2002:${name}`,
    ) as Yaml.ScalarTagDefinition;
    return {
      ...tag,
      identify: (value: unknown) =>
        JSON.isRawJSON(value)
          ? /^-?\d+$/.test(toDigits(value)) === (name === 'int')
          : tag.identify(value),
      represent: (value: unknown) =>
        JSON.isRawJSON(value) ? toDigits(value) : tag.represent(value),
    };
  };
  return DUMP_SCHEMA.withTags(extendTag('int'), extendTag('float'));
}

/** Removes the exponent, since YAML 1.1 reads `1e3` as a string. */
function toDigits({ rawJSON }: RawJSON): string {
  return toDecimalText(rawJSON) ?? rawJSON;
}
