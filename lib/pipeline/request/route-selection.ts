import { withParentPaths } from '../../core/field-path';
import { LIMITS } from '../../core/limits';
import type { TransformOptions } from '../../core/transformer';
import type { OfferedFormat } from '../../formats/offer';
import type { TableOptions } from '../../formats/renderer';
import { type ColumnDefinition, toColumnDefinition } from '../../formats/table/column';
import type { TransformerNode } from '../../transformers/graph/transformer-graph';
import { parseRequestedSelection } from '../../transformers/parse-selection';
import type { RequestedSelection, Selection } from '../../transformers/selection';
import type { RequestPart } from './request-state';

type SelectionRequest = RequestPart<'plan' | 'features' | 'offeredFormat'>;

/** Parses `?include=` and `?fields=`, and adds what the route's columns and envelope need. */
export function readSelection(
  state: SelectionRequest & RequestPart<'url' | 'query' | 'queryNames' | 'timeZone' | 'envelope'>,
): RequestedSelection | undefined {
  const { transformer, columns } = state.plan;
  if (!transformer || (!columns && !state.url.includes('?'))) return undefined;
  const { options } = transformer;
  const { node } = state.features.transformers.resolveSelection(transformer);
  const format = state.offeredFormat;
  const keepsIds = state.envelope.success.needsIds && format.abilities.rendersErrors;
  const parsed = parseRequestedSelection(state, node, options);
  return addColumnNeeds({ ...parsed, keepsIds }, format, columns, { node, options });
}

/** The fields and relations that this response takes from the route's transformer. */
export function resolveRouteSelection(
  state: SelectionRequest & RequestPart<'readRequestedSelection' | 'isListExport'>,
): Selection | undefined {
  const { transformer, columns, enhancers } = state.plan;
  if (!transformer) return undefined;
  let requested = state.readRequestedSelection();
  // A result that a cache may store must serve every format, so it keeps all its includes.
  if (requested && (!enhancers.hasCache || state.isListExport))
    requested = dropUnusedIncludes(requested, state.offeredFormat, columns);
  return state.features.transformers.resolveSelection(transformer, requested);
}

/** Adds to a client's selection the relations and fields that the chosen format's columns need. */
function addColumnNeeds(
  requested: RequestedSelection,
  { abilities, options }: OfferedFormat,
  routeColumns: TableOptions['columns'],
  binding: { node: TransformerNode; options: TransformOptions },
): RequestedSelection {
  const formatColumns = (options as TableOptions).columns;
  const isTable = (abilities.usesColumns && !options.view) || abilities.attachment;
  const columns = (isTable && (formatColumns ?? routeColumns)?.map(toColumnDefinition)) || [];
  const includes = formatColumns
    ? []
    : columns.flatMap((column) => findRelationPath(column, binding));
  const needed = { ...requested, includes: [...new Set([...requested.includes, ...includes])] };
  // A computed cell needs the whole row, so `?fields=` then only chooses among the columns.
  const computes = columns.some((column) => column.value !== undefined);
  // So does `?fields=address.city`, since narrowing knows only whole fields and would drop `address`.
  const namesPath =
    columns.length > 0 &&
    [...requested.fields.values()].some((names) => [...names].some((name) => name.includes('.')));
  return computes || namesPath
    ? { ...needed, fields: new Map(), columnFields: requested.fields }
    : needed;
}

/** Drops the includes that no column of a download shows. A computed column may read any, so it keeps them all. */
function dropUnusedIncludes(
  requested: RequestedSelection,
  { abilities, options }: OfferedFormat,
  routeColumns: TableOptions['columns'],
): RequestedSelection {
  const isTable = abilities.usesColumns && abilities.attachment && requested.includes.length > 0;
  const columns = isTable
    ? ((options as TableOptions).columns ?? routeColumns)?.map(toColumnDefinition)
    : undefined;
  if (!columns || columns.some((column) => column.value !== undefined)) return requested;
  // The column `a.b` shows the relations above it (`a`) and below it (`a.b.c`).
  const isShown = (path: string): boolean =>
    columns.some(({ key }) => `${key}.`.startsWith(`${path}.`) || path.startsWith(`${key}.`));
  return { ...requested, includes: requested.includes.flatMap(withParentPaths).filter(isShown) };
}

/** The relation that a column goes through, if any: `customer` for `customer.name`. */
function findRelationPath(
  { key }: ColumnDefinition,
  { node, options }: { node: TransformerNode; options: TransformOptions },
): string[] {
  const steps: string[] = [];
  let current = node;
  for (const step of key.split('.', LIMITS.includeDepth)) {
    const edge = current.relations.get(step);
    if (!edge || options.without?.includes([...steps, step].join('.'))) break;
    steps.push(step);
    current = edge.target;
  }
  return steps.length > 0 ? [steps.join('.')] : [];
}
