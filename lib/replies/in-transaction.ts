import { AsyncResource } from 'node:async_hooks';
import { Carrier } from '../core/carrier';
import { rules } from '../core/checks/option-rules';

/** The result of `inTransaction()`: a transaction that is yet to be opened, and the result to be read in it. */
export class InTransaction extends Carrier {
  /** @internal */
  constructor(
    /** @internal */
    readonly run: (read: (result: unknown) => Promise<void>) => unknown,
  ) {
    super();
  }

  /** @internal Throws, because this object would otherwise be sent as `{}`. */
  toJSON(): never {
    throw new TypeError(
      'inTransaction() cannot be sent as data. Return it from the handler of a route that is not raw or excluded.',
    );
  }
}

/**
 * Keeps a transaction open until a handler's result has been read. Without it, a source or a
 * generator is read after the handler has returned, when the transaction is over.
 * @param run Opens the transaction, and within it returns `read(result)`. That promise resolves when
 * the last row has been read, and rejects if reading fails or the client leaves.
 * @example return inTransaction((read) => database.transaction((manager) => read(fromTypeOrm(manager.getRepository(Order)))));
 */
export function inTransaction(
  run: (read: (result: unknown) => Promise<void>) => PromiseLike<unknown>,
): InTransaction {
  rules.function(run, 'inTransaction() argument');
  return new InTransaction(AsyncResource.bind(run));
}
