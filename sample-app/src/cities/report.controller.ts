import { Controller, Get } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import {
  Columns,
  Formats,
  type HttpRequest,
  List,
  type ListSource,
  ResponseContext,
  UseTransformer,
} from 'nest-api-response';
import type { City } from '../database/entities';
import { CitiesService } from './cities.service';
import { CityTransformer } from './transformers';

const localeOf = (request: HttpRequest): string => ResponseContext.of(request).locale;
const titleOf = (request: HttpRequest): string =>
  localeOf(request) === 'de' ? 'Städte der Welt' : 'World cities';

@Controller('cities/report')
@ApiTags('Cities')
export class ReportController {
  constructor(private readonly cities: CitiesService) {}

  @Get()
  @ApiOperation({
    summary: 'Report on cities',
    description: 'Columns in English or German. CSV, XLSX and PDF have every city that matches.',
  })
  @Formats(
    'json',
    { format: 'html', title: titleOf },
    'text',
    { format: 'csv', filename: 'cities', locale: localeOf },
    { format: 'xlsx', filename: 'cities' },
    { format: 'pdf', filename: 'cities', title: titleOf },
  )
  @List({
    sort: ['name', 'region.name', 'lat', 'lng'],
    defaultSort: 'name',
    filter: { name: 'text', 'region.name': 'text', country: 'text', lat: 'number' },
    search: ['name', 'region.name'],
  })
  @UseTransformer(CityTransformer)
  @Columns([
    { key: 'name', header: 'column.city' },
    { key: 'region.name', header: 'column.region' },
    { key: 'region.country.name', header: 'column.country' },
    { key: 'country', header: 'column.code' },
    { key: 'lat', header: 'column.lat', type: 'number', decimals: 5 },
    { key: 'lng', header: 'column.lng', type: 'number', decimals: 5 },
  ])
  report(): ListSource<City> {
    return this.cities.all();
  }
}
