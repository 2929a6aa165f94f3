import type { Outcome } from '../../core/outcome';
import { findErrorDefinition } from '../../errors/define-error';
import { isMissingRowError } from '../../lists/source/list-source';
import { RowStream } from '../../values/streams/row-stream';
import { isObject } from '../../values/visibility/visible';
import type { ClassifiedError } from '../outcome/classify-error';
import type { Success } from '../outcome/success-outcome';
import type { RequestPart } from '../request/request-state';

/* If the app has an OpenAPI document, a response that contradicts it is logged once, with the remedy. */

export function warnOfUndocumentedSuccess(
  state: RequestPart<'runtime' | 'plan' | 'offeredFormat' | 'envelope'>,
  { status, overrides, outcome }: Success,
): void {
  const { runtime, plan } = state;
  const documented = runtime.documented.get(plan);
  if (!documented) return;
  if (overrides?.status !== undefined && !documented.statuses.has(status)) {
    runtime.warnOnce(
      `${plan.name} answered ${status} with a Reply, which the OpenAPI document does not show. Add @HttpCode(${status}) or @ApiResponse({ status: ${status} }).`,
    );
  }
  // Only JSON has a schema in the document. Other formats may get other data, from `byFormat()`.
  if (!outcome || status >= 300 || !state.offeredFormat.abilities.isJson) return;
  const mismatch = describeMismatch(outcome, plan.paging !== undefined, documented.isList);
  if (mismatch) runtime.warnOnce(`${plan.name} answered with ${mismatch}`);
  const missingKey = documented.metaKeys.find((key) => outcome.meta?.[key] === undefined);
  if (missingKey !== undefined && state.envelope.success.sendsMeta) {
    runtime.warnOnce(
      `${plan.name} answered without the meta "${missingKey}", which the OpenAPI document requires. Add it, or make it optional in the meta's type.`,
    );
  }
}

function describeMismatch(
  { data, pagination }: Outcome,
  isPaged: boolean,
  isList: boolean | undefined,
): string | undefined {
  const shows = 'where the OpenAPI document shows';
  if (pagination && !isPaged)
    return `a page, ${shows} no pagination. Take @PageQuery() or @CursorQuery(), or add @PagedResponse().`;
  if (isList === false && (Array.isArray(data) || data instanceof RowStream))
    return `a list, ${shows} one object. Declare it with @ApiOkResponse({ type: [TheView] }).`;
  if (isList && isObject(data) && !(Symbol.iterator in data || data instanceof RowStream)) {
    return isPaged
      ? `one object, ${shows} a page. Return a Page or a CursorPage.`
      : `one object, ${shows} a list. Declare it with @ApiOkResponse({ type: TheView }).`;
  }
  return undefined;
}

/** Warns of a defined error, and of an error that the handler's code does not show: that of `one()`, or one from `errors.map`. */
export function warnOfUndocumentedError(
  { runtime, plan }: RequestPart<'runtime' | 'plan'>,
  { failure, mapped, isMappedByApp }: ClassifiedError,
): void {
  const documented = runtime.documented.get(plan);
  if (!documented) return;
  const definition = findErrorDefinition(mapped);
  const isOfSource = isMissingRowError(mapped);
  const { code } = definition ?? failure;
  if (!(definition || isOfSource || isMappedByApp) || documented.codes.has(code)) return;
  const remedy = isOfSource
    ? "A source's one() throws it. Add NotFoundException to @Throws()."
    : definition
      ? 'Add it to @Throws().'
      : 'It comes from errors.map. Add an exception with that code to @Throws().';
  runtime.warnOnce(
    `${plan.name} answered with the error "${code}", which the OpenAPI document does not show. ${remedy}`,
  );
}
