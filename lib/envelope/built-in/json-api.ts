import type { Outcome } from '../../core/outcome';
import { CONVENTIONS, type Conventions, defineEnvelope } from '../envelope';
import { computedSlot, slot } from '../slot';
import { buildCompoundDocument, type CompoundDocument } from './json-api-document';
import { traceIdSlot } from './standard';

export const JSON_API_NAMES = {
  page: 'page[number]',
  perPage: 'page[size]',
  cursor: 'page[cursor]',
};

const conventions: Conventions = {
  mediaType: 'application/vnd.api+json',
  queryNames: JSON_API_NAMES,
  needsIds: true,
  unknownNameStatus: 400,
  refusesParameters: true,
};

// Three slots read the compound document, so it is built once for each outcome.
const documents = new WeakMap<Outcome, CompoundDocument>();

function getDocument(outcome: Outcome): CompoundDocument {
  return documents.getOrInsertComputed(outcome, buildCompoundDocument);
}

function toErrorObjects({ errors, status, title, locateField }: Outcome): object[] {
  const objects = errors.map(({ code, message, field, rule, details }) => ({
    status: String(status),
    code,
    title,
    detail: message,
    ...(field !== undefined && locateField && { source: locateField(field) }),
    ...((rule !== undefined || details !== undefined) && { meta: { rule, details } }),
  }));
  // JSON:API's schema forbids duplicate errors.
  return [...new Map(objects.map((object) => [JSON.stringify(object), object])).values()];
}

export const jsonApi = defineEnvelope({
  success: {
    [CONVENTIONS]: conventions,
    data: computedSlot('resources', (outcome) => getDocument(outcome).data),
    included: computedSlot('included', (outcome) => getDocument(outcome).included),
    links: computedSlot('links', ({ pagination }) => pagination?.links),
    meta: {
      trace_id: traceIdSlot,
      version: slot.version,
      pagination: slot.pagination,
      data: computedSlot('strayData', (outcome) => getDocument(outcome).nonResourceData),
      ...slot.meta,
    },
  },
  failure: {
    [CONVENTIONS]: conventions,
    errors: computedSlot('jsonApiErrors', toErrorObjects),
    meta: { trace_id: traceIdSlot, version: slot.version, ...slot.meta, debug: slot.debug },
  },
});
