import { compileMessage } from '../core/message';
import { Outcome } from '../core/outcome';
import { defaultCode, reasonPhrase } from '../core/status';
import type { CompiledTemplate } from '../envelope/envelope';
import { PageOfItems } from '../lists/paging/page';
import { buildPagination } from '../lists/paging/pagination';
import { Reply } from '../replies/reply';
import { mapValues } from '../values/dictionary';
import { toPlain } from '../values/visibility/plain-value';
import type { ReceivedResponse } from './test-response';

/** Builds the response for a `Reply` or a page that a handler returned. No transformer or interceptor runs. */
export function simulateResponse(
  value: Reply | PageOfItems,
  template: CompiledTemplate,
): ReceivedResponse {
  const { data, overrides } = value instanceof Reply ? value : Reply.ok(value);
  const { status = 200, message, headers = {}, etag } = overrides;
  const outcome = new Outcome(status, 'unit-test', 'en');
  outcome.data = (data instanceof PageOfItems ? data.items : data) ?? null;
  if (data instanceof PageOfItems)
    outcome.pagination = buildPagination(data.paging, { page: false, cursor: false }, undefined);
  outcome.message = message?.params
    ? compileMessage(message.text, 'en')(message.params)
    : (message?.text ?? reasonPhrase(status));
  outcome.code = overrides.code ?? defaultCode(status);
  outcome.meta = overrides.meta;
  const body = toPlain(template.build(outcome));
  return {
    status,
    headers: { ...mapValues(headers, (line) => (Array.isArray(line) ? line : String(line))), etag },
    mediaType: 'application/json',
    text: JSON.stringify(body),
    body,
    method: 'The returned',
    url: value instanceof Reply ? 'Reply' : 'page',
  };
}
