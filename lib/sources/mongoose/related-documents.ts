import { type Dictionary, isPlainObject } from '../../values/dictionary';
import { compileMatch } from './conditions';
import { describeField, type DocumentField } from './document-fields';
import { toValues } from './expressions';
import { HandlerQuery } from './handler-query';
import { LABEL, type Model } from './internals';
import { fromStored } from './stored-values';

/** A `ref`, or a virtual that has one. */
export interface Ref {
  readonly name: string;
  readonly isMany: boolean;
  readonly isVirtual: boolean;
  readonly options: Dictionary;
}

/** Reads the documents that some ids refer to, through the related model's own hooks. */
export async function readRelated(
  parent: HandlerQuery<unknown>,
  ref: Ref,
  target: Model | undefined,
  ids: readonly string[],
  limit: number,
): Promise<{ row: unknown; ids: string[] }[]> {
  const { name, isVirtual, options } = ref;
  const { foreignField, match = {} } = isVirtual ? options : { foreignField: '_id' };
  const sort = isVirtual && (options.options as Dictionary | undefined)?.sort;
  const path = typeof foreignField === 'string' ? foreignField : '';
  const field = target && describeField(target.schema, path);
  if (!field || field.kind === 'other' || !isSimple(ref))
    throw new TypeError(
      `${LABEL} loads only a ref to one model, and a virtual with at most a fixed match and sort. Give the relation "${name}" a \`load\`, or populate() it.`,
    );

  const find = target.find(match as object).setOptions(sort ? { sort } : {});
  const fields = { bson: target.base.mongo.BSON, field: (): DocumentField => field };
  const hasId = compileMatch(fields, { op: 'in', path, values: ids });
  const found = await new HandlerQuery(find, parent).readDocuments(async (sent) => {
    const order = { $sort: { ...sent.sort, _id: (sent.sort as Dictionary | undefined)?._id ?? 1 } };
    const cut = Number.isFinite(limit) ? [{ $limit: limit + 1 }] : [];
    return sent.readAll(hasId, [order, ...cut, ...sent.project([toValues(field)])]);
  });
  return found.map(({ row, own: [values] }) => ({
    row,
    ids: (values as unknown[]).map((value) => String(fromStored(field, value))),
  }));
}

/** Whether `populate()` would do no more than {@link readRelated} does. What it would leave out must not be sent. */
function isSimple({ isVirtual, options }: Ref): boolean {
  const { localField, match = {}, count, limit, skip, perDocumentLimit, populate } = options;
  if (!isVirtual) return !populate;
  const hasOptions = Object.keys(options.options ?? {}).some((name) => name !== 'sort');
  const isCut = [count, limit, skip, perDocumentLimit].some(Boolean);
  return typeof localField === 'string' && isPlainObject(match) && !hasOptions && !isCut;
}

/** A `ref` is a model, its name, or an arrow function that gives one of those. Any other may depend on the document. */
export function findTarget({ db }: Model, ref: unknown): Model | undefined {
  const isConstant = typeof ref === 'function' && !ref.prototype && ref.length === 0;
  const named = isConstant ? (ref as () => unknown)() : ref;
  if (typeof named === 'string') return db.model(named);
  return (named as Partial<Model> | undefined)?.modelName ? (named as Model) : undefined;
}
