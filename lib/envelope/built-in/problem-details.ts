import type { Outcome } from '../../core/outcome';
import { fieldToPointer } from '../../values/text/json-pointer';
import { CONVENTIONS, defineEnvelope } from '../envelope';
import { computedSlot, slot } from '../slot';
import { traceIdSlot } from './standard';

function toProblemErrors({ errors }: Outcome): object[] {
  return errors.map(({ field, message, code }) => ({
    ...(field !== undefined && { pointer: toUriFragment(fieldToPointer(field)) }),
    detail: message,
    code,
  }));
}

/** RFC 6901, 6: a pointer as a URI fragment, the form that RFC 9457 shows. */
function toUriFragment(pointer: string): string {
  return `#${encodeURI(pointer.toWellFormed()).replaceAll('#', '%23')}`;
}

export const problemDetails = defineEnvelope({
  success: slot.data,
  failure: {
    [CONVENTIONS]: { mediaType: 'application/problem+json' },
    type: computedSlot('problemType', ({ problemType }) => problemType ?? 'about:blank'),
    // RFC 9457, 4.2.1: under `about:blank`, the title is the status's phrase.
    title: computedSlot('title', ({ title }) => title),
    status: slot.status,
    detail: slot.message,
    code: slot.code,
    trace_id: traceIdSlot,
    errors: computedSlot('problemErrors', toProblemErrors),
    details: slot.details,
    ...slot.meta,
    debug: slot.debug,
  },
});
