import { ok, strictEqual } from 'node:assert';
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import { pinned } from './cores';

export const run = promisify(execFile);

/** Gives the number of requests that were answered. */
export async function load(url: string, seconds: number): Promise<number> {
  const { stdout } = await run(
    ...pinned('client', 'wrk', ['-t1', '-c16', `-d${seconds}s`, '--timeout', '30s', url]),
  );
  const requests = Number(/(\d+) requests in/.exec(stdout)?.[1]);
  const failures = Number(/Non-2xx or 3xx responses: (\d+)/.exec(stdout)?.[1] ?? 0);
  strictEqual(failures, url.endsWith('missing') ? requests : 0, stdout);
  ok(!stdout.includes('Socket errors'), stdout);
  return requests;
}

/** Gives the body's hash. */
export async function download(url: string): Promise<string> {
  const response = await fetch(url);
  strictEqual(response.status, 200);
  const hash = createHash('sha1');
  for await (const chunk of response.body ?? []) hash.update(chunk as Uint8Array);
  return hash.digest('hex');
}
