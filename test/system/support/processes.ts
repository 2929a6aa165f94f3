import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, vi } from 'vitest';
import { Client } from '../../support/client';

export const ROOT = join(import.meta.dirname, '../../..');

/** A tool from test/system/package.json. */
export const tool = (name: string) => join(ROOT, 'test/system/node_modules/.bin', name);

/** A folder outside the checkout, for one test file. */
export const scratch = mkdtempSync(join(tmpdir(), 'nest-api-response-'));

/** An install reuses what an earlier one has downloaded, and skips the requests that no test needs. */
const NPM_SETTINGS = {
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
};

const children: ChildProcess[] = [];

afterAll(async () => {
  const running = children.filter((child) => child.exitCode === null && child.signalCode === null);
  await Promise.all(running.map((child) => (child.kill(), once(child, 'exit'))));
  rmSync(scratch, { recursive: true, force: true });
});

/** Runs a command to its end. A failure's message has all of its output. */
export async function run(
  command: string,
  args: string[],
  { cwd = ROOT, env = {}, user = {} } = {},
) {
  try {
    return await promisify(execFile)(command, args, {
      ...user,
      cwd,
      env: { ...process.env, SCARF_ANALYTICS: 'false', ...NPM_SETTINGS, ...env },
      maxBuffer: 2 ** 28,
    });
  } catch (error: any) {
    throw Object.assign(error, { message: `${error.message}\n${error.stdout}` });
  }
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  await promisify(server.close.bind(server))();
  return port;
}

export class Service extends Client {
  child!: ChildProcess;
  output = '';

  /** Asks the process's test probe. */
  async ask(question: string) {
    this.child.send(question);
    return (await once(this.child, 'message'))[0];
  }
}

/** Starts a server on a loopback port, until the test file ends. */
export async function startService(
  command: string,
  argsFor: (port: number) => string[],
  { cwd = ROOT, env = {}, user = {} } = {},
) {
  const service = new Service();
  service.port = await freePort();
  service.child = spawn(command, argsFor(service.port), {
    cwd,
    env: { ...process.env, PORT: String(service.port), HOST: '127.0.0.1', ...env },
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    ...user,
  });
  children.push(service.child);
  for (const stream of [service.child.stdout!, service.child.stderr!])
    stream.on('data', (chunk) => (service.output += chunk));
  const isListening = async () => {
    const socket = connect(service.port, '127.0.0.1');
    await once(socket, 'connect').catch(() =>
      Promise.reject(new Error(`${command} is not listening:\n${service.output}`)),
    );
    socket.destroy();
  };
  const hasExited = () => service.child.exitCode !== null;
  await vi.waitFor(() => hasExited() || isListening(), { timeout: 90_000, interval: 200 });
  await isListening();
  return service;
}

export const fixture = (name: string) => join(ROOT, 'test/system/fixtures', name);

/** The built sample app. Those of one test file share a database. */
export function startSample(platform = 'express', nodeArgs: string[] = [], databaseUrl = '') {
  return startService(process.execPath, () => [...nodeArgs, 'sample-app/dist/main.js'], {
    env: {
      PLATFORM: platform,
      DATABASE_FILE: join(scratch, 'cities.sqlite'),
      DATABASE_URL: databaseUrl,
    },
  });
}
