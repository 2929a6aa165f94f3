import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { pinned } from './cores';
import type { PlatformName } from './platform';
import type { VariantName } from './variants';

/** `plain` has no enhancers. The other kinds are typical too, and have only lists on a database. */
export type AppKind = 'typical' | 'plain' | 'database' | 'exports' | 'sources' | 'source-exports';

const HEAP_FOR_EXPORTS = '--max-old-space-size=256';

/** One variant in a process of its own, on loopback. */
export class RunningServer {
  private constructor(
    private readonly child: ChildProcess,
    readonly url: string,
  ) {}

  /** Runs `work` on fresh servers, and stops them whatever happens. */
  static async with<T>(
    variants: readonly VariantName[],
    platform: PlatformName,
    kind: AppKind,
    work: (servers: RunningServer[]) => Promise<T>,
  ): Promise<T> {
    const children = variants.map((variant) =>
      spawn(
        ...pinned('server', process.execPath, [
          ...(kind.endsWith('exports') ? [HEAP_FOR_EXPORTS] : []),
          join(__dirname, 'server.js'),
          variant,
          platform,
          kind,
        ]),
        { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] },
      ),
    );
    try {
      const signal = AbortSignal.timeout(60_000);
      return await work(
        await Promise.all(
          children.map(
            async (child) =>
              new RunningServer(child, String((await once(child, 'message', { signal }))[0])),
          ),
        ),
      );
    } finally {
      for (const child of children) child.kill();
    }
  }

  async usage(): Promise<NodeJS.ResourceUsage> {
    this.child.send('usage');
    return (await once(this.child, 'message'))[0] as NodeJS.ResourceUsage;
  }

  async cpuSeconds(): Promise<number> {
    const { userCPUTime, systemCPUTime } = await this.usage();
    return (userCPUTime + systemCPUTime) / 1e6;
  }

  /** What `work` counts, for each CPU-second that this server spends meanwhile. */
  async perCpuSecond(work: () => Promise<number>): Promise<number> {
    const before = await this.cpuSeconds();
    const count = await work();
    return count / ((await this.cpuSeconds()) - before);
  }
}
