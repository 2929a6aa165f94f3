import type { Outcome, ResourceShape } from '../../core/outcome';
import {
  type Dictionary,
  getOwn,
  isDictionary,
  setOwn,
  undefinedIfEmpty,
} from '../../values/dictionary';
import { toPlain } from '../../values/visibility/plain-value';

interface Identifier {
  type: string;
  id: string;
}

interface Resource extends Identifier {
  attributes?: Dictionary;
  relationships?: Dictionary;
}

export interface CompoundDocument {
  data: Resource | Resource[] | null;
  included?: Resource[];
  /** Data without an id, which cannot be a resource. */
  nonResourceData?: unknown;
}

type Linkage = Identifier | Identifier[] | null;
type ObjectWithId = Dictionary & { id: string | number | RawJSON };

/** JSON:API forbids these as attribute names. */
const RESERVED_NAMES = new Set(['type', 'links', 'relationships']);

export function toAttributeName(key: string): string {
  return RESERVED_NAMES.has(key) ? `${key}_value` : key;
}

/** In JSON:API, a resource's fields share one namespace with its `type`. */
export function toRelationshipName(key: string): string {
  return key === 'type' ? toAttributeName(key) : key;
}

function hasId(value: unknown): value is ObjectWithId {
  if (!isDictionary(value)) return false;
  return typeof value.id === 'string' || typeof value.id === 'number' || JSON.isRawJSON(value.id);
}

/** Splits nested data into resources, each of which is sent once. */
export function buildCompoundDocument(outcome: Outcome): CompoundDocument {
  const data = toPlain(outcome.data);
  if (data === null) return { data };
  const items: unknown[] = Array.isArray(data) ? data : [data];
  if (!items.every(hasId)) return { data: null, nonResourceData: data };

  const { shape } = outcome;
  const resources = new ResourceCollector();
  const primary = new Set(
    items.map((item, index) =>
      resources.add(item, (Array.isArray(shape) ? shape[index] : shape) ?? { relations: {} }),
    ),
  );
  const related = [...resources.byIdentity.values()].filter((resource) => !primary.has(resource));
  return {
    data: Array.isArray(data) ? [...primary] : ([...primary][0] ?? null),
    included: undefinedIfEmpty(related),
  };
}

class ResourceCollector {
  readonly byIdentity = new Map<string, Resource>();

  /** Adds a resource. If several paths reach the same one, each with other fields, the fields are merged. */
  add({ id, ...fields }: ObjectWithId, { type = 'resources', relations }: ResourceShape): Resource {
    const idText = JSON.isRawJSON(id) ? id.rawJSON : String(id);
    const identity = `${type}\0${idText}`;
    const resource = this.byIdentity.getOrInsert(identity, { type, id: idText });
    for (const [key, value] of Object.entries(fields)) {
      const relation = getOwn(relations, key);
      const data = relation && this.link(value, { type: key, ...relation });
      if (data === undefined) setOwn((resource.attributes ??= {}), toAttributeName(key), value);
      else if (!relation?.unlinked)
        setOwn((resource.relationships ??= {}), toRelationshipName(key), { data });
    }
    return resource;
  }

  /** Adds the related resources. Returns `undefined` if one has no id, so that the value stays an attribute. */
  private link(value: unknown, shape: ResourceShape): Linkage | undefined {
    const identify = (item: ObjectWithId): Identifier => {
      const { type, id } = this.add(item, shape);
      return { type, id };
    };
    if (value === null) return null;
    if (Array.isArray(value)) return value.every(hasId) ? value.map(identify) : undefined;
    return hasId(value) ? identify(value) : undefined;
  }
}
