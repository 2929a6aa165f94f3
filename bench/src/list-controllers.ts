import { Controller, Get, StreamableFile, type Type } from '@nestjs/common';
import { Formats, List } from 'nest-api-response';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { Paginate, paginate, type PaginateQuery } from 'nestjs-paginate';
import type { ObjectLiteral, Repository } from 'typeorm';
import { City, connect } from './database';
import { csvStringifier, type VariantName } from './variants';

/** An export as it is usually written: TypeORM's `stream()` into `csv-stringify`. */
export async function streamedCsv(
  cities: Repository<ObjectLiteral>,
  order: string[],
): Promise<StreamableFile> {
  const keys = cities.metadata.columns.map(({ propertyName }) => propertyName);
  const columns = keys.map((key) => ({ key: `city_${key}`, header: key }));
  const builder = cities.createQueryBuilder('city');
  for (const field of order) builder.addOrderBy(`city.${field}`);
  return new StreamableFile((await builder.stream()).pipe(csvStringifier({ columns })), {
    type: 'text/csv',
  });
}

/** The same page and the same export, by `@List()` or by the usual tools. */
export async function listController(variant: VariantName): Promise<Type> {
  const cities = (await connect()).getRepository(City);

  @Controller('cities')
  class OurController {
    @Get()
    @Formats('json', 'csv')
    @List({ sort: ['id', 'name', 'lat'], filter: { country: 'text', lat: 'number' } })
    list(): unknown {
      return fromTypeOrm(cities);
    }
  }

  @Controller()
  class TheirController {
    @Get('cities') list(@Paginate() query: PaginateQuery): unknown {
      return paginate(query, cities, {
        sortableColumns: ['id', 'name', 'lat'],
        filterableColumns: { country: true, lat: true },
      });
    }

    @Get('cities.csv') export(): Promise<StreamableFile> {
      return streamedCsv(cities, ['id']);
    }
  }

  return variant === 'ours' ? OurController : TheirController;
}
