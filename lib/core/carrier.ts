/**
 * A wrapper, such as a `Reply` or a page, that carries data together with facts about its response. Carriers are
 * recognized by `instanceof`, so JSON from a client or a cache cannot pose as one.
 */
export abstract class Carrier {
  /** Makes the type nominal, like the check at run time. */
  declare protected readonly brand: never;
}
