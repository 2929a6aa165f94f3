import type { QueryRunner } from 'typeorm';
import { getCurrentSpan } from '../sql/transaction-spans';

/**
 * Returns a function that says whether the runner's current transaction has ended, or the runner is released.
 * `isTransactionActive` is not enough: it misses a transaction in raw SQL, stays true during a commit, and does not tell
 * one transaction from the next.
 */
export function watchTransaction(runner: QueryRunner): () => boolean {
  const span = getCurrentSpan(runner, (onStatement) => {
    const query = runner.query.bind(runner) as (...args: unknown[]) => unknown;
    runner.query = ((sql: string, ...rest: unknown[]) => {
      onStatement(sql);
      return query(sql, ...rest);
    }) as QueryRunner['query'];
  });
  const wasActive = runner.isTransactionActive;
  return () => span.hasEnded || runner.isReleased || (wasActive && !runner.isTransactionActive);
}
