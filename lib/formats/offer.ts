import type { NotAcceptableException } from '@nestjs/common';
import Negotiator from 'negotiator';
import { capAcceptHeader } from '../core/limits';
import { notAcceptable } from '../core/stack-traces';
import { BoundedCache } from '../values/bounded-cache';
import type { Abilities } from './abilities';
import type { FormatOptions, Renderer } from './renderer';

export interface OfferedFormat {
  readonly name: string;
  readonly renderer: Renderer;
  readonly abilities: Abilities;
  readonly options: FormatOptions;
  readonly mediaType: string;
}

const PROBLEM_JSON = 'application/problem+json';
/** The media types of the built-in envelopes. */
const JSON_ALIASES = [PROBLEM_JSON, 'application/vnd.api+json'];

/** The formats that one route offers, and the content negotiation among them. */
export class FormatOffer {
  readonly default: OfferedFormat;
  readonly names: readonly string[];
  /** The API's JSON format, if the route offers it. */
  readonly json: OfferedFormat | undefined;
  private readonly byMediaType = new Map<string, OfferedFormat>();
  private readonly aliases = new Map<string, string>();
  private readonly byHeader = new BoundedCache((header) => this.negotiate(header));

  constructor(
    readonly formats: readonly OfferedFormat[],
    aliases: Readonly<Record<string, string>>,
  ) {
    this.default = formats[0] as OfferedFormat;
    this.names = formats.map(({ name }) => name);
    this.json = formats.find(({ abilities }) => abilities.isJson);
    for (const format of formats) {
      for (const mediaType of format.renderer.mediaTypes) {
        const key = mediaType.toLowerCase();
        if (!this.byMediaType.has(key)) this.byMediaType.set(key, { ...format, mediaType });
      }
    }
    const targets = new Map(JSON_ALIASES.map((alias) => [alias, this.json]));
    for (const [alias, name] of Object.entries(aliases)) targets.set(alias, this.findByName(name));
    for (const [alias, format] of targets) {
      if (format && !this.byMediaType.has(alias.toLowerCase()))
        this.aliases.set(alias.toLowerCase(), format.mediaType.toLowerCase());
    }
  }

  findByName(name: string): OfferedFormat | undefined {
    return this.formats[this.names.indexOf(name.toLowerCase())];
  }

  /** The best format for an `Accept` header, if any fits. */
  findByAccept(header: string | undefined): OfferedFormat | undefined {
    return header ? this.byHeader.get(capAcceptHeader(header)) : this.default;
  }

  notAcceptableError(): NotAcceptableException {
    const offered = this.formats.map(({ name, mediaType }) => `${name} (${mediaType})`).join(', ');
    const message = `This format is not offered here. Offered: ${offered}.`;
    return notAcceptable({ message, formats: this.names });
  }

  private negotiate(header: string): OfferedFormat | undefined {
    const ranges = parseMediaRanges(header);
    if (ranges.length === 0) return this.default;
    const accepts = (type: string): boolean =>
      ranges.some((range) => range.type === type && range.quality > 0);
    const [preferred] = ranges.toSorted((a, b) => b.quality - a.quality);
    // Browsers and Java send `text/html` with `*/*`. They list XML too, but do not want it.
    if (preferred?.type === 'text/html' && accepts('*/*'))
      return this.byMediaType.get('text/html') ?? this.default;

    const accept = ranges
      .map(({ type, quality }) => {
        // `problem+json` is about errors, so for a success it counts only if nothing else matches.
        const weight = type === PROBLEM_JSON ? Math.min(quality, 0.001) : quality;
        return `${this.aliases.get(type) ?? type};q=${weight}`;
      })
      .join(',');
    const best = new Negotiator({ headers: { accept } }).mediaType([...this.byMediaType.keys()]);
    return best === undefined ? undefined : this.byMediaType.get(best);
  }
}

interface MediaRange {
  readonly type: string;
  readonly quality: number;
  /** The parameters before `q`. They are split off, because `;charset=utf-8` would make negotiator match nothing. */
  readonly parameters: readonly string[];
}

export function parseMediaRanges(header: string): MediaRange[] {
  const members = header
    .toLowerCase()
    .replace(/"(?:[^"\\]|\\.)*"/g, '')
    .split(',');
  return members.flatMap((member) => {
    const [type = '', ...parameters] = member.split(';').map((part) => part.trim());
    if (!type) return [];
    const weight = parameters.find((parameter) => /^q\s*=/.test(parameter));
    const quality = Number.parseFloat(weight?.split('=')[1] ?? '1');
    const beforeWeight = weight ? parameters.slice(0, parameters.indexOf(weight)) : parameters;
    return {
      type: type === '*' ? '*/*' : type,
      quality: Number.isNaN(quality) ? 1 : quality,
      parameters: beforeWeight.filter(Boolean),
    };
  });
}
