import {
  Body,
  ConflictException,
  Controller,
  Get,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
} from '@nestjs/common';
import {
  ApiCreatedResponse,
  ApiOkResponse,
  ApiOperation,
  ApiParam,
  ApiTags,
} from '@nestjs/swagger';
import {
  ApiException,
  CursorPage,
  CursorQuery,
  type CursorRequest,
  Formats,
  HttpCache,
  List,
  type ListSource,
  Reply,
  Throws,
  UseTransformer,
} from 'nest-api-response';
import type { City } from '../database/entities';
import { CitiesService } from './cities.service';
import { UnknownCountry } from './city.errors';
import { CreateCityDto } from './create-city.dto';
import { GeoJsonRenderer } from './geo-json.renderer';
import { CityTransformer } from './transformers';
import { CityView } from './views';

const pdf = {
  format: 'pdf',
  title: 'World cities',
  font: require.resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf'),
};

@Controller('cities')
@ApiTags('Cities')
@UseTransformer(CityTransformer)
@Formats(
  'json',
  'csv',
  'xlsx',
  'ndjson',
  'xml',
  'yaml',
  'msgpack',
  'text',
  'html',
  pdf,
  GeoJsonRenderer,
)
export class CitiesController {
  constructor(private readonly cities: CitiesService) {}

  @Get()
  @HttpCache({ maxAge: 60, public: true })
  @ApiOperation({
    summary: 'List cities',
    description: 'One page, or as CSV, XLSX or NDJSON every city that matches.',
  })
  @List({
    sort: ['name', 'country', 'lat'],
    filter: { name: 'text', country: 'text', lat: 'number' },
    search: ['name'],
    exports: ['csv', 'xlsx', 'ndjson'],
  })
  list(): ListSource<City> {
    return this.cities.all();
  }

  @Get('feed')
  @ApiOperation({
    summary: 'Walk all cities',
    description: 'Follow the `next` links to see each city once.',
  })
  async feed(@CursorQuery() { cursor = 0, perPage }: CursorRequest): Promise<CursorPage<City>> {
    // A cursor is a client's input, like any other.
    if (typeof cursor !== 'number') {
      throw new ApiException({
        status: 422,
        errors: [{ field: 'cursor', message: 'cursor must be one from this feed' }],
      });
    }
    const found = await this.cities.following(cursor, perPage + 1);
    const items = found.slice(0, perPage);
    return CursorPage.of(items, {
      perPage,
      next: found.length > perPage ? items.at(-1)?.id : null,
    });
  }

  @Get(':id')
  @Throws(NotFoundException)
  @ApiOperation({ summary: 'Get a city' })
  @ApiParam({ name: 'id', example: 1 })
  @ApiOkResponse({ type: CityView })
  find(@Param('id', ParseIntPipe) id: number): Promise<City> {
    return this.cities.find(id);
  }

  @Post()
  @Formats('json', 'xml')
  @Throws(UnknownCountry, ConflictException)
  @ApiOperation({ summary: 'Add a city' })
  @ApiCreatedResponse({ type: CityView })
  async add(@Body() body: CreateCityDto): Promise<Reply<City>> {
    const city = await this.cities.add(body);
    return Reply.created(city, `/cities/${city.id}`).withMessage('city.added', { name: city.name });
  }
}
