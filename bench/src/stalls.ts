import 'reflect-metadata';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ApiResponseModule, Columns, Formats, List, UseTransformer } from 'nest-api-response';
import type { Figures } from './measurements';
import { adapterFor, type PlatformName } from './platform';

const FORMATS = ['csv', 'ndjson', 'xlsx', 'pdf'];

const ROWS = Array.from({ length: 100_000 }, (_, id) => ({
  id,
  name: `Zażółć, ${(id * 7919) % 100_000}`,
  total: (id / 7).toFixed(2),
  at: new Date(1.7e12 + id * 60_000),
}));

@Controller()
@Formats(...FORMATS)
@Columns([
  'id',
  'name',
  { key: 'at', type: 'datetime' },
  { key: 'total', decimals: 2, total: 'sum' },
])
@UseTransformer((row: object) => ({ ...row }))
class ExportsController {
  @Get('array') array(): object[] {
    return ROWS;
  }

  @Get('list') @List({ sort: ['name'], defaultSort: 'name' }) list(): object[] {
    return ROWS;
  }
}

@Module({
  imports: [ApiResponseModule.forRoot({ timeZone: 'Europe/Berlin' })],
  controllers: [ExportsController],
})
class StallsModule {}

/** The longest time for which an export of 100,000 rows in memory keeps other requests waiting. */
export async function stalls(platform: PlatformName): Promise<Figures> {
  const app = await NestFactory.create(StallsModule, adapterFor(platform), { logger: false });
  await app.listen(0, '127.0.0.1');
  const figures: Figures = {};
  for (const path of ['array', 'list']) {
    const longest: Record<string, number> = (figures[`longest stall in ms, ${path}`] = {});
    for (const format of FORMATS) {
      const url = `${await app.getUrl()}/${path}.${format}`;
      // The first request loads the format's package.
      await fetch(`${await app.getUrl()}/list.${format}?per_page=1`).then((response) =>
        response.blob(),
      );
      const delay = monitorEventLoopDelay({ resolution: 1 });
      delay.enable();
      await (await fetch(url)).body?.pipeTo(new WritableStream());
      delay.disable();
      longest[format] = delay.max / 1e6;
    }
  }
  await app.close();
  return figures;
}
