import { hash } from 'node:crypto';
import { LIMITS } from '../../core/limits';
import type { TableOptions } from '../../formats/renderer';
import { isSentAsStream } from '../../pipeline/data/pass-through';
import type { Exchange } from '../../pipeline/request/exchange';
import type { RequestState } from '../../pipeline/request/request-state';
import { Reply } from '../../replies/reply';
import type { ResponsePlan } from '../../routes/route-plan';
import { stringifyJson } from '../../values/visibility/plain-value';

const guards = new WeakMap<ResponsePlan, ReplayGuard>();

/**
 * Detects a wrong hit of a hand-written cache, which stores bare data under a URL that all formats share. The guard
 * remembers one route's batches, and its results that are right for only some formats.
 */
export class ReplayGuard {
  /** For each result's fingerprint, the representations that the result is right for. */
  private readonly results = new Map<string, Set<string>>();
  /** The fingerprints of first batches, and each batch's length and URL, since a cache may store a changed copy. */
  private readonly batches = new Set<string>();
  /** With columns, the transformer gives each format other relations and fields. */
  private readonly hasColumns: boolean;

  private constructor({ transformer, columns, offer }: ResponsePlan) {
    const formatHasColumns = offer.formats.some(({ options }) => (options as TableOptions).columns);
    this.hasColumns = Boolean(transformer && (columns ?? formatHasColumns));
  }

  static of(plan: ResponsePlan): ReplayGuard {
    return guards.getOrInsertComputed(plan, () => new ReplayGuard(plan));
  }

  recordBatch(state: RequestState, rows: readonly unknown[], isFirst: boolean): void {
    if (rows.length === 0) return;
    this.batches.add(makeRoomFor(this.batches, hashLengthAndUrl(state, rows)));
    if (isFirst) this.batches.add(makeRoomFor(this.batches, toFingerprint(rows)));
  }

  /** Records a whole result that an interceptor has received or emitted. */
  recordResult({ state, handoff }: Exchange, value: unknown): void {
    const formats = handoff?.validFormats;
    if (!formats) return;
    const suitsAll = formats.length === state.plan.offer.names.length && !this.hasColumns;
    if (suitsAll && this.batches.size === 0 && this.results.size === 0) return;
    const fingerprint = toFingerprint(value);
    const known = this.results.get(fingerprint) ?? new Set<string>();
    for (const format of formats) known.add(this.describeRepresentation(state, format));
    this.results.set(makeRoomFor(this.results, fingerprint), known);
  }

  /** Whether an interceptor's answer without the handler is one batch, one page, or another format's result. */
  isWrongReplay(state: RequestState, answer: unknown): boolean {
    const value: unknown = answer instanceof Reply ? answer.data : answer;
    const rows = Array.isArray(value) ? value : undefined;
    if (rows?.length === 0) return false;
    const fingerprint = this.results.size + this.batches.size > 0 ? toFingerprint(value) : '';
    const known = this.results.get(fingerprint);
    if (known) return !known.has(this.describeRepresentation(state, state.offeredFormat.name));
    if (this.batches.has(fingerprint)) return true;
    // The length is only a hint, which an app overrules by answering with a Reply.
    if (!rows || answer instanceof Reply) return false;
    // Another process may have stored the list. Exactly one full page is unlikely to be the whole export.
    if (state.isListExport && rows.length === state.parsedList?.perPage) return true;
    return this.batches.has(hashLengthAndUrl(state, rows));
  }

  private describeRepresentation(state: RequestState, format: string): string {
    if (!this.hasColumns) return format;
    return `${format} ${state.includes.join()} ${state.readRequestedSelection()?.fields.size}`;
  }
}

/** Deletes `key`, or else the oldest entry if the collection is full, so that `key` can be added as the newest. */
function makeRoomFor(entries: Set<string> | Map<string, unknown>, key: string): string {
  if (!entries.delete(key) && entries.size >= LIMITS.rememberedResults)
    entries.delete(entries.keys().next().value ?? '');
  return key;
}

function hashLengthAndUrl({ url, queryNames }: RequestState, rows: readonly unknown[]): string {
  const parts = url.split(/[?&]/).filter((part) => !part.startsWith(`${queryNames.format}=`));
  return hash('sha1', `${rows.length} ${parts.join()}`, 'base64');
}

/** Hashes a value so that it matches after a JSON round trip. Of a list, only the length and first row count. */
function toFingerprint(value: unknown): string {
  if (ArrayBuffer.isView(value)) return `${value.byteLength} bytes`;
  if (isSentAsStream(value)) return 'a stream';
  const sample: unknown = Array.isArray(value) ? [value.length, value[0]] : { value };
  try {
    return hash('sha1', stringifyJson(sample), 'base64');
  } catch {
    // A circular entity, which a serializer has yet to flatten.
    return `circular ${Array.isArray(value) ? value.length : ''}`;
  }
}
