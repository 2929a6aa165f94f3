import type { HttpRequest } from '../core/response-context';
import type { FormatOptions, Renderer } from './renderer';

/** A symbol, so that no member of an app's renderer is taken for one of these by chance. */
export const INTERNAL_ABILITIES = Symbol('nest-api-response.abilities');

export type BodySerializer = (body: unknown, options: FormatOptions) => string;

/** The abilities that only a built-in renderer can declare. */
export interface InternalAbilities {
  /** The format is the API's JSON. It gets the envelope's media type, the schemas, and other formats' errors. */
  readonly isJson?: boolean;
  /** Writes a body that is in memory as `render` would, without first copying it into plain values. */
  readonly serialize?: BodySerializer;
  /** The renderer writes a raw JSON number itself. Any other renderer gets a number or a string of digits. */
  readonly writesRawNumbers?: boolean;
  /** Gives the values of the options that are functions of the request. */
  readonly resolveOptions?: (options: FormatOptions, request: HttpRequest) => FormatOptions;
}

type PublicAbility = 'streams' | 'attachment' | 'rendersErrors' | 'usesColumns' | 'exportsAllRows';

/** All that the rest of the package may ask about a format. It never tests a name or a class. */
export interface Abilities extends InternalAbilities, Required<Pick<Renderer, PublicAbility>> {}

/** `replaced` is the built-in renderer of the same name, whose role the renderer takes over. */
export function resolveAbilities(renderer: Renderer, replaced: Renderer | undefined): Abilities {
  const attachment = Boolean(renderer.attachment);
  const inherited = replaced?.[INTERNAL_ABILITIES];
  return {
    // The first five describe how `render` itself works, so they are never inherited.
    streams: Boolean(renderer.streams),
    attachment,
    rendersErrors: Boolean(renderer.rendersErrors),
    serialize: renderer[INTERNAL_ABILITIES]?.serialize,
    writesRawNumbers: renderer[INTERNAL_ABILITIES]?.writesRawNumbers,

    usesColumns: renderer.usesColumns ?? replaced?.usesColumns ?? false,
    exportsAllRows: renderer.exportsAllRows ?? replaced?.exportsAllRows ?? attachment,
    isJson: inherited?.isJson,
    resolveOptions: inherited?.resolveOptions,
  };
}
