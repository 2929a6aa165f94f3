import { Controller, Get } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import { Columns, Formats, List, type ListSource, UseTransformer } from 'nest-api-response';
import { fromSql } from 'nest-api-response/sql';
import { DataSource } from 'typeorm';
import { type CensusRow, CensusTransformer } from './census.transformer';

const CITIES_OF_EACH_COUNTRY = `
  SELECT country.code, country.name, country.continent,
    COUNT(*) AS cities, COUNT(DISTINCT city."regionId") AS regions, MAX(city.lat) AS northmost
  FROM country JOIN city ON city.country = country.code
  GROUP BY country.code`;

@Controller('census')
@ApiTags('Cities')
export class CensusController {
  constructor(private readonly database: DataSource) {}

  @Get()
  @ApiOperation({
    summary: 'Count the cities of each country',
    description: 'A grouped report in plain SQL. Its counts can be filtered and sorted.',
  })
  @Formats('json', 'html', 'text', 'csv', 'xlsx', 'pdf', 'ndjson', 'xml', 'yaml', 'msgpack')
  @List({
    sort: ['name', 'cities', 'regions', 'northmost'],
    defaultSort: '-cities',
    filter: {
      continent: ['AF', 'AN', 'AS', 'EU', 'NA', 'OC', 'SA'],
      cities: 'integer',
      regions: 'integer',
      northmost: 'number',
    },
    search: ['name'],
    summary: { cities: { sum: 'cities' }, continents: { countBy: 'continent' } },
  })
  @UseTransformer(CensusTransformer)
  @Columns([
    { key: 'name', header: 'column.country' },
    { key: 'id', header: 'column.code' },
    { key: 'continent', header: 'column.continent' },
    { key: 'cities', header: 'column.cities', type: 'integer', total: 'sum' },
    { key: 'regions', header: 'column.regions', type: 'integer', total: 'sum' },
    { key: 'northmost', header: 'column.northmost', type: 'number', decimals: 2 },
  ])
  list(): ListSource<CensusRow> {
    return fromSql(
      { sql: CITIES_OF_EACH_COUNTRY },
      {
        dialect: this.database.options.type === 'postgres' ? 'postgres' : 'sqlite',
        key: 'code',
        run: (sql, parameters) => this.database.query<CensusRow[]>(sql, parameters),
      },
    );
  }
}
