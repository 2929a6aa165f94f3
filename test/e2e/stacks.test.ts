import { Catch } from '@nestjs/common';
import { defineError, List } from 'nest-api-response';
import { describe, expect, it } from 'vitest';
import { start } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { routes, throwing } from '../support/routes';

const Gone = defineError({ code: 'gone_for_good', status: 410, message: 'Gone' });
const controllers = [
  routes({ list: [List({ sort: ['id'] }), () => [{ id: 1 }]], own: throwing(() => new Gone()) }),
];
const REFUSED = ['/list?sort=x', '/list?page=0', '/list?Sort=id'];

describe("the stack of the package's own 4xx errors", () => {
  it.each(PLATFORMS)("is not taken on %s, and the app's errors keep theirs", async (platform) => {
    const frames: boolean[] = [];
    @Catch()
    class Watching {
      catch(error: Error, host: any) {
        frames.push(error.stack!.includes('\n    at '));
        host.switchToHttp().getResponse().status(400).send('');
      }
    }
    const { stackTraceLimit } = Error;
    const app = await start(platform, {
      controllers,
      setup: (nest) => nest.useGlobalFilters(new Watching()),
    });
    for (const path of [...REFUSED, '/own']) await app.get(path);
    expect([frames, Error.stackTraceLimit]).toEqual([[false, false, false, true], stackTraceLimit]);
  });

  it('is there with debug on', async () => {
    const app = await start('express', { controllers, options: { debug: true } });
    for (const path of REFUSED)
      expect((await app.get(path)).body.meta.debug.stack).toContain('    at ');
  });
});
