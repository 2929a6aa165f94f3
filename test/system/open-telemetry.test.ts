import { expect, it, vi } from 'vitest';
import { exampleUnder } from '../docs/examples';
import { fixture, startService } from './support/processes';

const OPTIONS = /forRoot\((.*)\);/s.exec(exampleUnder('deployment', 'OpenTelemetry'))![1];
const UPSTREAM = '4bf92f3577b34da6a3ce929d0e0e4736';

it.each(['express', 'fastify', 'node'])(
  "finds a response's span by the trace id in its body, on %s",
  async (PLATFORM) => {
    const app = await startService(process.execPath, () => [fixture('traced-app.cjs')], {
      env: { PLATFORM, OPTIONS },
    });
    const requests = {
      '/cities': {},
      '/nope': {},
      '/countries': { traceparent: `00-${UPSTREAM}-00f067aa0ba902b7-01` },
    };
    for (const [path, headers] of Object.entries(requests)) {
      const id = (await app.get(path, headers)).body.meta.trace_id;
      await vi.waitFor(async () =>
        expect(
          Object.values((await app.ask('spans')).find(({ traceId }: any) => traceId === id) ?? {}),
        ).toContain(path),
      );
      expect(id === UPSTREAM).toBe(path === '/countries');
    }
  },
);
