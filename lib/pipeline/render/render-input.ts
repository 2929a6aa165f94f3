import type { Outcome } from '../../core/outcome';
import type { ResponseContext } from '../../core/response-context';
import type { CompiledTemplate } from '../../envelope/envelope';
import type { OfferedFormat } from '../../formats/offer';
import type { FormatOptions, RenderInput } from '../../formats/renderer';
import { isDictionary } from '../../values/dictionary';
import { RowStream } from '../../values/streams/row-stream';
import { Links, toRemovals } from '../../values/text/url';
import { toPlain } from '../../values/visibility/plain-value';
import type { ResponseWriter } from '../http/response-writer';
import { createReport } from './report';
import { createTableInput, selectColumns, type TableRequest, toRows } from './table-input';

export type RenderInputRequest = ResponseContext & TableRequest;

/** Builds what a renderer gets. Each view of the data is computed only if the renderer reads it. */
export function createRenderInput(
  state: RenderInputRequest,
  response: ResponseWriter,
  template: CompiledTemplate,
  format: OfferedFormat,
  outcome: Outcome,
  replyView: string | undefined,
): RenderInput {
  const { platform, native } = response;
  const { data } = outcome;
  const unwrapsRawNumbers = !format.abilities.writesRawNumbers;
  const toPlainRows = (batch: unknown): unknown[] =>
    toPlain(batch, { keepDates: true, sharesRows: true, unwrapsRawNumbers }) as unknown[];
  const stream = data instanceof RowStream ? data.map(toPlainRows) : undefined;
  if (stream) outcome.data = stream;
  const plainData = lazy(() => toPlain(outcome.data, { unwrapsRawNumbers }));
  const body = lazy(() => toPlain(template.build(outcome), { unwrapsRawNumbers }));
  const rows = lazy(() => stream ?? RowStream.of(toRows(data).rows).map(toPlainRows));
  const tableInput = lazy(() => createTableInput(state, format, data));
  const report = lazy(() => createReport(state));
  const hasFailed = outcome.errors.length > 0;

  return {
    get data() {
      return plainData();
    },
    get body() {
      return body();
    },
    get rows() {
      return rows();
    },
    get tableInput() {
      return tableInput();
    },
    get report() {
      return report();
    },
    get alternatives() {
      return linkToOtherFormats(state, format);
    },
    options: hasFailed ? format.options : resolveOptions(state, response, format, replyView),
    context: state,
    outcome,
    name: state.plan.resourceName,
    renderView: (name, locals) =>
      platform.renderView(
        native,
        name,
        isDictionary(locals) ? (toPlain(locals, { unwrapsRawNumbers: true }) as object) : locals,
      ),
  };
}

function lazy<T>(compute: () => T): () => T {
  let computed: { value: T } | undefined;
  return () => (computed ??= { value: compute() }).value;
}

/** The format's options for this response: with its view, and without the columns that `?fields=` leaves out. */
function resolveOptions(
  state: RenderInputRequest,
  { platform }: ResponseWriter,
  { options, abilities }: OfferedFormat,
  replyView: string | undefined,
): FormatOptions {
  const view = replyView ?? (options.view === true ? state.plan.conventionalView : options.view);
  return {
    ...(abilities.isJson ? platform.jsonOptions(options) : options),
    ...(view && { view }),
    ...(options.columns && { columns: selectColumns(state, options.columns) }),
    ...abilities.resolveOptions?.(options, state.request),
  };
}

function linkToOtherFormats(
  { plan, settings, url, queryNames, access }: RenderInputRequest,
  current: OfferedFormat,
): RenderInput['alternatives'] {
  const parameter = settings.queryNames.format;
  const takesSuffix = plan.hasOwnFormats && settings.options.negotiation?.suffix !== false;
  if (!parameter && !takesSuffix) return [];
  // An export's link drops the paging parameters, so that it leads to every row.
  const { page, perPage, cursor } = queryNames;
  const unpaged = toRemovals([page, perPage, cursor]);
  const linkTo = (format: string): string => {
    const changes = plan.list?.exports.includes(format) ? unpaged : {};
    return parameter
      ? new Links(url, settings.baseUrl).with({ ...changes, [parameter]: format })
      : new Links(url, settings.baseUrl, format).with(changes);
  };
  return plan.offer.names
    .filter((name) => name !== current.name && !access.refusesFormat(name))
    .map((format) => ({ format, url: linkTo(format) }));
}
