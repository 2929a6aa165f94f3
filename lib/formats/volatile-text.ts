import type { Outcome } from '../core/outcome';

/** A PDF's creation date, the file id that is derived from that date, and the time that its heading shows. */
const PDF_CREATION = /\(D:\d{14}Z\)|\/ID \[<[\da-f]+> <[\da-f]+>\]|<[\da-f]+> Tj ET %created/g;

/** Ends the operators that draw the time in a PDF's heading with a comment, by which they are found. */
export function markPdfTime(operators: string): string {
  return `${operators} %created`;
}

/** Removes from a rendered body what differs in every response, whichever renderer wrote it. For an ETag. */
export function withoutVolatileText(text: string, mediaType: string, outcome: Outcome): string {
  if (mediaType === 'application/pdf') return text.replace(PDF_CREATION, '');
  // A client may choose the trace id, so match it only as a whole word. The NUL keeps different bodies different.
  const traceId = new RegExp(`(?<!\\w)${RegExp.escape(outcome.traceId)}(?!\\w)`, 'g');
  return text.replaceAll(outcome.timestamp, '\0').replace(traceId, '\0');
}
