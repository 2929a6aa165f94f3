import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';

const canPin =
  availableParallelism() > 1 && spawnSync('taskset', ['-c', '0,1', 'true']).status === 0;

/**
 * A command, pinned where `taskset` exists. Left to the scheduler, a server that gets a core to
 * itself needs far less CPU time for a request than one that shares a core and its caches.
 */
export function pinned(
  role: 'server' | 'client',
  command: string,
  args: string[],
): [string, string[]] {
  return canPin
    ? ['taskset', ['-c', role === 'server' ? '0' : '1', command, ...args]]
    : [command, args];
}
