import { resolveAbilities } from './abilities';
import type { OfferedFormat } from './offer';
import { JsonRenderer } from './renderers/json.renderer';

const renderer = new JsonRenderer();

/** The built-in JSON without options, for an error whose first rendering has failed. */
export const FALLBACK_FORMAT: OfferedFormat = {
  name: renderer.format,
  renderer,
  abilities: resolveAbilities(renderer, renderer),
  options: {},
  mediaType: 'application/json',
};
