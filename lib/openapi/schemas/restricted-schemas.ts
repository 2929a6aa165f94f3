import type { RefusedFields } from '../../transformers/restrictions/refused-fields';
import { mapValues } from '../../values/dictionary';
import { type Components, getRefName, resolveRef } from '../model/components';
import type { Schema } from '../model/schema';

const CHOICE_KEYWORDS = ['anyOf', 'oneOf', 'allOf'];

/** Makes the fields that `@Restrict()` guards optional. A named schema is copied, since other routes may share it. */
export class RestrictedSchemas {
  private readonly copies = new Map<string, Schema>();

  constructor(private readonly components: Components) {}

  /** `relationKey` is the key that an envelope wraps relations in. */
  apply(schema: Schema, guarded: RefusedFields | undefined, relationKey?: string): Schema {
    if (!guarded) return schema;
    const name = getRefName(schema);
    if (name) return { ...schema, ...this.copyComponent(name, schema, guarded, relationKey) };

    const { items, properties, required = [], ...rest } = schema;
    const applyHere = (inner: Schema): Schema => this.apply(inner, guarded, relationKey);
    const isWrapper = Object.keys(properties ?? {}).join() === relationKey;
    const applyToMember = (member: Schema, key: string): Schema =>
      isWrapper ? applyHere(member) : this.apply(member, guarded.within(key), relationKey);
    const stillRequired = required.filter((key) => !guarded.covers(key));
    return {
      ...mapValues(rest, (value, key) =>
        CHOICE_KEYWORDS.includes(key) ? (value as Schema[]).map(applyHere) : value,
      ),
      ...(items && { items: applyHere(items) }),
      ...(properties && { properties: mapValues(properties, applyToMember) }),
      ...(stillRequired.length > 0 && { required: stillRequired }),
    };
  }

  private copyComponent(
    name: string,
    reference: Schema,
    guarded: RefusedFields,
    relationKey: string | undefined,
  ): Schema {
    const { components, copies } = this;
    const variant = JSON.stringify([name, guarded.signature, relationKey]);
    const original = resolveRef(components.document, reference);
    if (original === reference) return reference;
    components.retire(reference);
    return (
      copies.get(variant) ??
      components.addRecursive(
        `Restricted${name}`,
        (copy) => copies.set(variant, copy),
        () => this.apply(original, guarded, relationKey),
      )
    );
  }
}
