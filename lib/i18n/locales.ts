import Negotiator from 'negotiator';
import { capAcceptHeader } from '../core/limits';
import { BoundedCache } from '../values/bounded-cache';

/** A tag and its parents in lower case: `de-AT` gives `de-at` and `de` (RFC 4647, 3.4). */
export function listTagAndParents(tag: string): string[] {
  const parts = tag.toLowerCase().split(/[-_]/, 8);
  return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('-'));
}

/** Chooses among the locales that the app has messages for. */
export class Locales {
  private readonly byLowerCase: ReadonlyMap<string, string>;
  private readonly byHeader = new BoundedCache((header) => this.negotiate(header));

  constructor(
    supported: readonly string[],
    readonly fallback: string,
  ) {
    this.byLowerCase = new Map([fallback, ...supported].map((tag) => [tag.toLowerCase(), tag]));
  }

  /** Finds the tag itself, else a parent, else a more specific one: `pt` may get `pt-BR`. */
  findNearest(tag: string): string | undefined {
    const candidates = listTagAndParents(tag);
    const match =
      candidates.find((candidate) => this.byLowerCase.has(candidate)) ??
      [...this.byLowerCase.keys()].find((known) => known.startsWith(`${candidates[0]}-`));
    return match && this.byLowerCase.get(match);
  }

  resolveAcceptLanguage(header: string | undefined): string {
    return header ? this.byHeader.get(capAcceptHeader(header)) : this.fallback;
  }

  private negotiate(header: string): string {
    const negotiator = new Negotiator({ headers: { 'accept-language': header } });
    for (const tag of negotiator.languages()) {
      const match =
        tag === '*' ? negotiator.language([...this.byLowerCase.values()]) : this.findNearest(tag);
      if (match) return match;
    }
    return this.fallback;
  }
}
