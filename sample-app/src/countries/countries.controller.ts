import { Controller, Get } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import { Formats, PageQuery, type PageRequest, UseTransformer } from 'nest-api-response';
import { DataSource, type SelectQueryBuilder } from 'typeorm';
import { CountryTransformer } from '../cities/transformers';
import { Country } from '../database/entities';

@Controller('countries')
@ApiTags('Countries')
export class CountriesController {
  constructor(private readonly database: DataSource) {}

  /** The converter in the module's options runs the query and makes a page of it. */
  @Get()
  @Formats('json', 'html', {
    format: 'csv',
    columns: [{ key: 'id', header: 'code' }, 'name', 'capital'],
  })
  @UseTransformer(CountryTransformer)
  @ApiOperation({ summary: 'List countries' })
  list(@PageQuery() { offset, perPage }: PageRequest): SelectQueryBuilder<Country> {
    return this.database
      .createQueryBuilder(Country, 'country')
      .orderBy('country.name')
      .skip(offset)
      .take(perPage);
  }
}
