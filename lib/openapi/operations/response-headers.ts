import type { Header } from '../model/document';
import { INTEGER, STRING } from '../model/schema';
import type { OperationContext } from '../schemas/operation-context';

export function describeHeaders(context: OperationContext, status: number): Record<string, Header> {
  const { features, plan } = context;
  const { Deprecation, Sunset } = plan.deprecationHeaders ?? {};
  const headers: Record<string, Header> = {};
  const add = (name: string, description: string, schema = STRING): void => {
    headers[name] = { description, schema };
  };
  add(features.settings.traceHeader, 'The id of this request. Quote it when you report a problem.');
  if (features.translations) add('Content-Language', 'The language of the messages.');
  if (Deprecation)
    add(
      'Deprecation',
      `When this route was deprecated, in Unix time (RFC 9745): \`${Deprecation}\`.`,
    );
  if (Sunset) add('Sunset', `When this route will be removed: ${Sunset}.`);
  if (status === 429 || status === 503)
    add('Retry-After', 'How many seconds to wait before trying again, if that is known.');
  if (status >= 400) return headers;

  if (plan.paging) add('Link', 'Links to other pages (RFC 8288).');
  if (plan.paging === 'page')
    add(
      'X-Total-Count',
      'How many items there are on all pages together, if that is known.',
      INTEGER,
    );
  if (plan.cacheControl) {
    add('Cache-Control', `How the response may be cached: \`${plan.cacheControl}\`.`);
    add('ETag', 'Send it back as `If-None-Match` to get a 304 if nothing has changed.');
  }
  return headers;
}
