import type { RowKey } from '../../lists/source/orm-source';
import { type Dictionary, getOwn, isPlainObject } from '../../values/dictionary';
import { isObject } from '../../values/visibility/visible';
import type { LoadedRelation, RelationFetcher } from '../shared/relation-loader';
import { isRef } from './document-fields';
import type { HandlerQuery } from './handler-query';
import { LABEL, readStored, type MongooseSchema } from './internals';
import { findTarget, readRelated, type Ref } from './related-documents';

const PARENTS_PER_FETCH = 1000;

/** Finds how a relation of `schema` is read. `query` has read the parents, if `isOfRows`, or else the rows that lead to them. */
export function findRefFetcher(
  query: HandlerQuery<unknown>,
  schema: MongooseSchema,
  name: string,
  isOfRows = false,
): RelationFetcher | undefined {
  const type = getOwn(schema.paths, name);
  const virtual = getOwn(schema.virtuals, name)?.options;
  const isMany = type ? type.instance === 'Array' : !virtual?.justOne;
  const options = type ? { ...type.options, ...type.getEmbeddedSchemaType?.()?.options } : virtual;
  if (options && isRef({ options }))
    return toRefFetcher(query, { name, isMany, isVirtual: !type, options }, isOfRows);
  const embedded = type?.schema;
  // A subdocument is always there, but may have refs of its own.
  return (
    embedded && {
      isMany,
      parentsPerFetch: PARENTS_PER_FETCH,
      relation: (next) => findRefFetcher(query, embedded, next),
      findLoaded: (parent) => toLoaded((parent as Dictionary)[name]),
      toParentKey: () => [],
      fetch: () => Promise.resolve([]),
    }
  );
}

function toRefFetcher(query: HandlerQuery<unknown>, ref: Ref, isOfRows: boolean): RelationFetcher {
  const { name, isMany, isVirtual, options } = ref;
  const target = findTarget(query.model, options.ref);
  const localField = isVirtual ? String(options.localField) : name;
  const checkSelected = (parent: { isSelected?(path: string): boolean }): void => {
    const isKnown = typeof options.localField !== 'function';
    if (
      !isKnown ||
      (isOfRows ? query.selects(localField) : parent.isSelected?.(localField) !== false)
    )
      return;
    throw new TypeError(
      `${LABEL} cannot include "${name}", since the query does not select "${localField}".`,
    );
  };
  return {
    isMany,
    parentsPerFetch: PARENTS_PER_FETCH,
    relation: (next) => target && findRefFetcher(query, target.schema, next),
    findLoaded(parent) {
      const value = (parent as Dictionary)[name];
      if (value === undefined) checkSelected(parent);
      if (isVirtual) return value === undefined ? undefined : toLoaded(value);
      // What the handler's `populate()` has left out is null, and stays so.
      const hasIds = [value]
        .flat()
        .some((it) => it !== null && it !== undefined && !isDocument(it));
      return hasIds ? undefined : toLoaded(value ?? (isMany ? [] : null));
    },
    toParentKey: (_, parent) => readIds(parent, localField),
    async fetch(parents, limit) {
      const ids = [...new Set(parents.flatMap(({ key }) => key))] as string[];
      const found = await readRelated(query, ref, target, ids, isMany ? limit : Infinity);
      if (isMany && found.length > limit) return undefined;
      const links = found.flatMap(({ row, ids: own }, at) => own.map((id) => ({ id, row, at })));
      const byId = Map.groupBy(links, ({ id }): unknown => id);
      return parents.flatMap(({ key }) => {
        const linked = key.flatMap((id) => byId.get(id) ?? []);
        // A ref's documents come in the order of its ids, and a virtual's in that of its query.
        const rows = (isVirtual ? linked.sort((a, b) => a.at - b.at) : linked).map((it) => it.row);
        const kept = isVirtual ? [...new Set(rows)] : rows;
        return kept
          .slice(0, isMany ? undefined : 1)
          .map((row) => [key, { row, key: undefined }] as const);
      });
    },
  };
}

function isDocument(value: unknown): boolean {
  return isPlainObject(value) || (isObject(value) && '_doc' in value);
}

/** Reads the ids at a path, as texts. A populated document stands for its `_id`. */
function readIds(parent: object, path: string): RowKey {
  let values: unknown[] = [parent];
  for (const step of path.split('.'))
    values = values.flatMap((value) => (isObject(value) ? readStored(value, step) : []));
  return values
    .map((value) => (isDocument(value) ? readStored(value as object, '_id') : value))
    .filter((id) => id !== null && id !== undefined)
    .map(toText);
}

function toText(id: unknown): string {
  if (id instanceof Date) return id.toISOString();
  return String(
    id instanceof Uint8Array && 'toUUID' in id ? (id as { toUUID(): unknown }).toUUID() : id,
  );
}

function toLoaded(value: unknown): LoadedRelation {
  return { value, rows: [] };
}
