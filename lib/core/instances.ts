import type { Class } from '../values/class';

export type Token<T = unknown> = Class<T> | string | symbol;

export class MissingProvider extends Error {}

/** Provides instances of the classes that options and decorators name, such as transformers. */
export interface Instances {
  /** Returns the provider from any module, or else a new instance with its dependencies injected. */
  get<T>(type: Class<T>): T;
  /** Like {@link get}, but for scoped providers too, which are kept for each `owner`: usually the request. */
  resolve<T>(token: Token<T>, owner: object, isRequest: boolean): Promise<T>;
}
