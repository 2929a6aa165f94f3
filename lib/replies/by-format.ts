import { Carrier } from '../core/carrier';
import { rules } from '../core/checks/option-rules';
import type { ResponseContext } from '../core/response-context';
import { type Dictionary, isPlainObject } from '../values/dictionary';

/** Makes the result for one format. It may return anything that a route handler may. */
export type FormatHandler = (context: ResponseContext) => unknown;

/** The result of `byFormat()`: one result for each format, of which only the chosen one is made. */
export class ByFormat extends Carrier {
  /** @internal */
  constructor(private readonly handlers: Dictionary) {
    super();
  }

  /** @internal The formats that have a handler. Empty for a class instance, whose methods may not all be handlers. */
  get formats(): string[] {
    const names = isPlainObject(this.handlers) ? Object.keys(this.handlers) : [];
    return names.filter((name) => name !== 'default' && this.hasHandler(name));
  }

  /** @internal */
  hasHandler(format: string): boolean {
    return typeof this.handlers[format] === 'function';
  }

  /** @internal */
  run(format: string, context: ResponseContext): unknown {
    const handler = this.handlers[this.hasHandler(format) ? format : 'default'];
    if (typeof handler !== 'function') {
      throw new TypeError(`byFormat() has no function for "${format}". Add one, or a default.`);
    }
    return handler.call(this.handlers, context);
  }
}

/**
 * Gives each format a result of its own. Only the chosen function runs.
 * @param handlers An object or an instance with a method for each format's name, and a `default`.
 * @example return byFormat({ csv: () => cities.all(), default: () => cities.page(query) });
 */
export function byFormat(handlers: Readonly<Record<string, FormatHandler>> | object): ByFormat {
  rules.object(handlers, 'byFormat() argument');
  return new ByFormat(handlers as Dictionary);
}
