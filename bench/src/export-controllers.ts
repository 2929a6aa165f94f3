import { Controller, Get, Param, Query, type StreamableFile, type Type } from '@nestjs/common';
import { Formats, List } from 'nest-api-response';
import { fromPrisma, type PrismaModel } from 'nest-api-response/prisma';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { connect } from './database';
import { streamedCsv } from './list-controllers';
import { connectPrisma } from './prisma-client';
import type { VariantName } from './variants';

/** Any table of the benchmark as an export, by `@List()` with either ORM, or by the usual tools. */
export async function exportController(variant: VariantName): Promise<Type> {
  const database = await connect();
  const prisma = connectPrisma();

  @Controller()
  class OurController {
    @Get(':orm/:table/rows')
    @Formats('json', 'csv')
    @List({ sort: ['lat'], total: false })
    list(@Param('orm') orm: string, @Param('table') table: string): unknown {
      return orm === 'Prisma'
        ? fromPrisma(prisma[table] as PrismaModel)
        : fromTypeOrm(database.getRepository(table));
    }
  }

  @Controller()
  class TheirController {
    @Get('TypeORM/:table/rows.csv')
    export(@Param('table') table: string, @Query('sort') sort: string): Promise<StreamableFile> {
      return streamedCsv(database.getRepository(table), [sort, 'id']);
    }
  }

  return variant === 'ours' ? OurController : TheirController;
}
