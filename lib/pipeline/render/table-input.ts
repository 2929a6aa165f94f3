import { LIMITS } from '../../core/limits';
import type { OfferedFormat } from '../../formats/offer';
import type { TableInput, TableOptions } from '../../formats/renderer';
import { toColumnDefinition } from '../../formats/table/column';
import { TABLE_PLAIN_OPTIONS } from '../../formats/table/layouts';
import { selectsColumn } from '../../transformers/column-selection';
import { RowStream } from '../../values/streams/row-stream';
import { toLanguageTag } from '../../values/text/language-tag';
import { toPlain } from '../../values/visibility/plain-value';
import { callToJson, isObject } from '../../values/visibility/visible';
import { mapChunksYielding } from '../../values/yielding';
import type { RequestPart } from '../request/request-state';
import { createListControls, type ListControlsRequest } from './list-controls';

type ColumnsRequest = RequestPart<'plan' | 'features' | 'access' | 'readRequestedSelection'>;
export type TableRequest = ColumnsRequest &
  ListControlsRequest &
  RequestPart<'request' | 'runtime' | 'locale' | 'timeZone' | 'translate'>;

/** Whatever JSON shows as an array, such as an ORM's collection, is a list of rows. Anything else is one row. */
export function toRows(data: unknown): { rows: unknown[]; isList: boolean } {
  const json = isObject(data) ? callToJson(data) : data;
  if (Array.isArray(json)) return { rows: json as unknown[], isList: true };
  return { rows: json === null ? [] : [data], isList: false };
}

export function createTableInput(
  state: TableRequest,
  format: OfferedFormat,
  data: unknown,
): TableInput {
  const { columns, locale } = format.options as TableOptions;
  const { rows, isList } =
    data instanceof RowStream ? { rows: undefined, isList: true } : toRows(data);
  const forCells = (batch: unknown[]): unknown[] =>
    toPlain(batch, TABLE_PLAIN_OPTIONS) as unknown[];
  return {
    route: state.plan.name,
    columns: selectColumns(state, columns ?? state.plan.columns),
    // The app's function may pass on a client's text, so an invalid language tag counts as no locale.
    locale: toLanguageTag(typeof locale === 'function' ? locale(state.request) : locale),
    zone: state.timeZone,
    rowCount: rows?.length,
    isList,
    get controls() {
      return createListControls(state);
    },
    batches: (makePlain = forCells) =>
      rows
        ? mapChunksYielding(rows, LIMITS.batchRows, makePlain)
        : (data as RowStream).map(makePlain).batches(),
    translate: (key, fallback, params) => state.translate(state.locale, [key], params) ?? fallback,
    warn: (message) => state.runtime.warnOnce(`${state.plan.name}: ${message}`),
  };
}

/** Drops the columns that are refused, or that `only` or `?fields=` leaves out. A computed column is not a field, so `only` keeps it. */
export function selectColumns<Columns extends TableOptions['columns']>(
  state: ColumnsRequest,
  declared: Columns,
): Columns {
  const { transformer } = state.plan;
  const refused = declared && state.access.refused;
  const columns = refused
    ? (declared.filter(
        (column) => !refused.covers(toColumnDefinition(column).key),
      ) as unknown as Columns)
    : declared;
  if (!columns || !transformer) return columns;
  const requested = state.readRequestedSelection();
  const selection = state.features.transformers.resolveSelection(
    transformer,
    requested && { ...requested, fields: requested.columnFields ?? requested.fields },
  );
  const withoutOnly = {
    ...selection,
    fields: selection.fields && { ...selection.fields, allowed: undefined },
  };
  return columns.filter((column) => {
    const definition = toColumnDefinition(column);
    const applied = definition.value ? withoutOnly : selection;
    return selectsColumn(applied, definition.key, requested?.namedIncludes);
  }) as unknown as Columns;
}
