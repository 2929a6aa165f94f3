import { unwrapDriverError } from '../../core/driver-error';
import { ignoreRejection } from '../../values/maybe-promise';
import { endedTransactionError } from '../shared/ended-transaction';
import { getCurrentSpan } from '../sql/transaction-spans';
import type { DrizzleSession } from './internals';

/** Runs a read, or throws if the transaction in which the source was made has ended. */
export type ReadGuard = <Result>(read: () => PromiseLike<Result>) => Promise<Result>;

/** Whether Drizzle has made a session for one transaction. */
export function isTransactionSession({ client, tx }: DrizzleSession): boolean {
  return Boolean(tx ?? client?.release ?? client?.savepoint);
}

/** After a commit, Drizzle would go on reading from a connection that is back in the pool, where another tenant may have it. */
export function guardReads(session: DrizzleSession, label: string): ReadGuard {
  if (session.client?.savepoint) return guardByStartTime(session, label);
  const span = getCurrentSpan(session, (onStatement) => {
    const prepareQuery = session.prepareQuery.bind(session);
    session.prepareQuery = (query, ...rest) => {
      onStatement(query.sql);
      return prepareQuery(query, ...rest);
    };
  });
  const wasActive = session.client?.inTransaction;
  return async (read) => {
    const isInactive = wasActive && !session.client?.inTransaction;
    if (span.hasEnded || session.tx?.closed || isInactive) throw endedTransactionError(label);
    return read();
  };
}

/** Postgres.js commits without Drizzle. So after each read, the database is asked when its transaction began. */
function guardByStartTime({ client }: DrizzleSession, label: string): ReadGuard {
  const readStartTime = async (): Promise<unknown> =>
    (await client?.unsafe?.('SELECT CAST(EXTRACT(EPOCH FROM now()) AS text) AS began'))?.[0]?.began;
  const startTime = readStartTime();
  ignoreRejection(startTime);
  return async (read) => {
    const began = await startTime;
    try {
      const result = await read();
      if ((await readStartTime()) === began) return result;
    } catch (error) {
      // Postgres.js 4 rejects a statement after the end of its transaction by itself.
      if (unwrapDriverError(error).code !== 'UNSAFE_TRANSACTION') throw error;
    }
    throw endedTransactionError(label);
  };
}
