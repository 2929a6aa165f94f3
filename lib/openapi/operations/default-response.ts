import { getRefName, resolveRef } from '../model/components';
import type { ResponseObject } from '../model/document';
import { unwrapNullable } from '../model/schema';
import { declaresDefaultResponse } from '../model/swagger';
import { getReturnType } from '../schemas/data-schema';
import type { OperationContext } from '../schemas/operation-context';

const ERROR_NAME =
  /(?:error|problem|exception|failure)s?[\s_]?(?:details?|response|body|dto|view|model|schema|output|[\s_.])*$/i;

/** The fields that mark the usual error bodies: Nest's, RFC 9457's and two common house styles. */
const ERROR_SIGNATURES = [
  ['statusCode', 'message'],
  ['title', 'status', 'detail'],
  ['type', 'title', 'status'],
  ['code', 'message'],
  ['error'],
  ['errors'],
];
const ERROR_FIELDS = new Set([
  ...ERROR_SIGNATURES.flat(),
  'details',
  'instance',
  'path',
  'success',
  'timestamp',
]);

/**
 * Whether a route's `default` response describes its data, not its errors. Swagger stores
 * `@ApiResponse({ type: City })` and `@ApiDefaultResponse({ type: Problem })` alike, so this guesses
 * from the declared name, fields and media type.
 */
export function isDefaultResponseData(
  context: OperationContext,
  response: ResponseObject,
): boolean {
  const { document, plan } = context;
  if (!declaresDefaultResponse(plan.route)) return false;
  const { content = {}, description = '' } = resolveRef(document, response);
  const declared = Object.values(content)[0]?.schema ?? {};
  const schema = unwrapNullable(declared) ?? declared;
  const item = schema.items ?? schema;
  const name = getRefName(item);
  const fields = Object.keys(resolveRef(document, item).properties ?? {});
  if (fields.includes('id') || (name && name === getReturnType(plan)?.name)) return true;
  const hasErrorFields =
    fields.every((field) => ERROR_FIELDS.has(field)) &&
    ERROR_SIGNATURES.some((signature) => signature.every((field) => fields.includes(field)));
  return !(
    hasErrorFields ||
    'application/problem+json' in content ||
    [name ?? '', description].some((text) => ERROR_NAME.test(text))
  );
}
