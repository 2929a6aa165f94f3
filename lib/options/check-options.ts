import { describeValue, rules } from '../core/checks/option-rules';
import { viewRule } from '../core/schemas/view';
import { envelopeRule } from '../envelope/envelope';
import { errorsRule } from '../errors/error-options';
import { mediaTypeRule } from '../formats/format-rules';
import { i18nRule } from '../i18n/i18n-options';
import { convertersRule } from '../transformers/converter';
import { TimeZone } from '../values/scalars/time-zone';
import type { ApiResponseOptions } from './options';

const positiveInteger = rules.integer(1);
const queryNameRule = rules.where(
  'a name, or false',
  (value) => value === false || (typeof value === 'string' && value !== ''),
);
const routeInfoRule = rules.shape(
  { path: rules.text, method: rules.integer(0), version: rules.any },
  ['path', 'method'],
);

const optionsRule = rules.shape({
  envelope: envelopeRule,
  formats: rules.listOf(rules.any),
  renderers: rules.listOf(rules.class),
  converters: convertersRule,
  exclude: rules.listOf((route, name) =>
    (typeof route === 'string' ? rules.any : routeInfoRule)(route, name),
  ),
  version: rules.text,
  meta: rules.function,
  metaType: viewRule,
  keyCase: rules.oneOf('snake', 'camel'),
  debug: rules.boolean,
  baseUrl: rules.where(
    'an absolute URL without a query, such as "https://api.example.com"',
    (value) =>
      typeof value === 'string' && /^https?:\/\/[^?#\s]+$/i.test(value) && URL.canParse(value),
  ),
  queryNames: rules.shape({
    format: queryNameRule,
    page: queryNameRule,
    perPage: queryNameRule,
    cursor: queryNameRule,
    sort: queryNameRule,
    filter: queryNameRule,
    search: queryNameRule,
    match: queryNameRule,
    include: queryNameRule,
    fields: queryNameRule,
  }),
  traceId: rules.shape({
    header: rules.where(
      "a header's name",
      (value) => typeof value === 'string' && /^[\w-]+$/.test(value),
    ),
    generate: rules.function,
  }),
  negotiation: rules.shape({
    strict: rules.boolean,
    suffix: rules.boolean,
    mediaTypes: rules.valuesOf(rules.text),
  }),
  pagination: rules.shape({ perPage: positiveInteger, maxPerPage: positiveInteger }),
  limits: rules.shape({
    collectedRows: positiveInteger,
    includedObjects: positiveInteger,
    stalledSeconds: positiveInteger,
    exportedRows: positiveInteger,
    concurrentExports: positiveInteger,
  }),
  timeZone: rules.where(
    'an IANA name such as "Europe/Berlin", or a function of the request',
    (value) =>
      typeof value === 'function' || (typeof value === 'string' && Boolean(TimeZone.named(value))),
  ),
  errors: errorsRule,
  i18n: i18nRule,
} satisfies Record<keyof ApiResponseOptions, unknown>);

export function checkOptions(options: ApiResponseOptions): void {
  optionsRule(options, 'options');
  for (const mediaType of Object.keys(options.negotiation?.mediaTypes ?? {})) {
    mediaTypeRule(mediaType, 'A key of options.negotiation.mediaTypes');
  }
  const { perPage = 1, maxPerPage = Infinity } = options.pagination ?? {};
  if (perPage > maxPerPage) {
    throw new TypeError(
      `options.pagination.perPage is ${describeValue(perPage)}. Use at most maxPerPage, which is ${maxPerPage}.`,
    );
  }
}
