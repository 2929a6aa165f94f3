import { Controller, Get, Module, NotFoundException, Query, type Type } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ENTITIES, manyRows, ROWS } from './data';
import type * as Exports from './export-controllers';
import type * as Lists from './list-controllers';
import { adapterFor, type PlatformName } from './platform';
import type { AppKind } from './running-server';
import type * as Sources from './source-controllers';
import { addUsualEnhancers } from './typical-app';
import { type VariantName, VARIANTS } from './variants';

const [name, platform, kind] = process.argv.slice(2) as [VariantName, PlatformName, AppKind];
const variant = VARIANTS[name]();

@Controller()
class BenchController {
  @Get('one') one(): unknown {
    return ROWS[0];
  }

  @Get('rows') rows(): unknown {
    return ROWS;
  }

  @Get('missing') missing(): never {
    throw new NotFoundException('No such city');
  }

  @Get('entities') @variant.onEntities entities(): unknown {
    return ENTITIES;
  }

  @Get('export') @variant.onExport export(
    @Query('rows') count: string,
    @Query('format') format = 'csv',
  ): unknown {
    return variant.export(manyRows(Number(count)), format);
  }
}

function controllerOfKind(): Type | Promise<Type> {
  if (kind === 'database')
    return (require('./list-controllers') as typeof Lists).listController(name);
  if (kind === 'exports')
    return (require('./export-controllers') as typeof Exports).exportController(name);
  if (kind.startsWith('source'))
    return (require('./source-controllers') as typeof Sources).sourceController(name);
  return BenchController;
}

async function main(): Promise<void> {
  @Module({ ...variant.module, controllers: [await controllerOfKind()] })
  class BenchModule {}

  const app = await NestFactory.create(BenchModule, adapterFor(platform), { logger: false });
  if (kind !== 'plain') addUsualEnhancers(app);
  await app.listen(0, '127.0.0.1');
  process.on('message', () => process.send?.(process.resourceUsage()));
  process.on('disconnect', () => process.exit());
  process.send?.(await app.getUrl());
}

void main();
