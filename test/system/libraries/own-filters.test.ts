import Module, { createRequire } from 'node:module';
import { Catch, HttpException, UseFilters } from '@nestjs/common';
import { BaseExceptionFilter } from '@nestjs/core';
import { PrismaBetterSqlite3 } from '@prisma/adapter-better-sqlite3';
import { envelopes, RawResponse } from 'nest-api-response';
import { expect, it, vi } from 'vitest';
import { clientFolders, openPrisma } from '../../lists/stores';
import { logs, onPlatforms, start } from '../../support/app';
import { routes, throwing } from '../../support/routes';

const prisma = await openPrisma(
  'sqlite',
  'model User {\n id Int @id\n}',
  new PrismaBetterSqlite3({ url: ':memory:' }),
);
await prisma.$executeRaw`CREATE TABLE User (id INTEGER PRIMARY KEY)`;

/** nestjs-prisma looks for the generated client in `@prisma/client`. */
function loadNestjsPrisma() {
  const resolve = (Module as any)._resolveFilename;
  using _generated = vi
    .spyOn(Module as any, '_resolveFilename')
    .mockImplementation((id, ...rest) =>
      resolve(id === '@prisma/client' ? clientFolders[0] : id, ...rest),
    );
  return createRequire(import.meta.filename)('nestjs-prisma');
}
const { providePrismaClientExceptionFilter } = loadNestjsPrisma();

onPlatforms('a filter for one class', (platform) => {
  const controllers = [
    routes({ missing: () => prisma.user.delete({ where: { id: 1 } }), other: throwing(Error) }),
  ];
  Reflect.deleteMetadata('__routeArguments__', controllers[0], 'missing');
  const spec = { controllers, providers: [providePrismaClientExceptionFilter()] };

  it("sends nestjs-prisma's body as without the package, and is named at boot", async () => {
    const app = await start(platform, spec);
    expect(logs.warnings).toEqual([
      expect.stringMatching(/^The filter PrismaClientExceptionFilter .* errors\.map/),
    ]);
    const nestAlone = await start(platform, { ...spec, options: false });
    const [ours, nests] = [await app.get('/missing'), await nestAlone.get('/missing')];
    expect([ours.status, ours.text]).toEqual([404, nests.text]);
    expect((await app.get('/other')).body.errors[0].code).toBe('server_error');
  });

  @Catch(RangeError)
  class RangeFilter extends BaseExceptionFilter {
    override catch(_: unknown, host: any) {
      super.catch(new HttpException('Out of range', 400), host);
    }
  }
  @Catch(RangeError)
  class OwnBodyFilter {
    catch() {}
  }

  it('is named once if routes have it', async () => {
    await start(platform, {
      controllers: [routes({ a: () => 1, b: () => 1 }, UseFilters(RangeFilter))],
    });
    expect(logs.warnings).toEqual([expect.stringContaining('The filter RangeFilter')]);
  });

  it("is not named where Nest's body is meant, nor if it writes its own", async () => {
    await start(platform, { ...spec, options: { envelope: envelopes.none } });
    await start(platform, {
      controllers: [
        routes({
          raw: [RawResponse(), UseFilters(RangeFilter), () => 1],
          own: [UseFilters(OwnBodyFilter), () => 1],
        }),
      ],
    });
    expect(logs.warnings).toEqual([]);
  });
});
