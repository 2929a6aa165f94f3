import {
  Body,
  ConflictException,
  Controller,
  Delete,
  Get,
  HttpCode,
  NotFoundException,
  Param,
  ParseIntPipe,
  Patch,
  Post,
  UseGuards,
} from '@nestjs/common';
import { ApiBearerAuth, ApiOperation, ApiParam, ApiProperty, ApiTags } from '@nestjs/swagger';
import {
  List,
  type ListDeclaration,
  type ListSource,
  MetaType,
  Reply,
  Throws,
  UseTransformer,
} from 'nest-api-response';
import { DemoTokenGuard } from '../account/demo-token.guard';
import { CitiesService } from '../cities/cities.service';
import { UnknownCountry } from '../cities/city.errors';
import { CityTransformer } from '../cities/transformers';
import type { City } from '../database/entities';
import { CityChangesDto, CityRecordDto } from './city-record.dto';

/** react-admin sorts by `id` unless told otherwise, and reads references by a filter on `id`. */
const cityList: ListDeclaration = {
  sort: ['id', 'name', 'country', 'lat', 'lng'],
  filter: {
    id: 'integer',
    name: 'text',
    country: 'text',
    lat: 'number',
    lng: 'number',
    'region.name': 'text',
  },
  search: ['name'],
};

const ATTRIBUTION = 'GeoNames, CC BY 4.0';

class CreditMeta {
  @ApiProperty({ description: 'The credit to show beside the data.', example: ATTRIBUTION })
  attribution!: string;
}

/** Running an exported collection changes and deletes this city, so it is not the one that other examples read. */
const EXAMPLE_ID = { name: 'id', example: 1000 };

/** The routes that the recipes in docs/front-ends.md call. */
@Controller('admin/cities')
@ApiTags('Cities')
@ApiBearerAuth()
@UseGuards(DemoTokenGuard)
@UseTransformer(CityTransformer)
export class AdminCitiesController {
  constructor(private readonly cities: CitiesService) {}

  @Get()
  @ApiOperation({ summary: 'List cities, as an admin' })
  @List(cityList)
  list(): ListSource<City> {
    return this.cities.all();
  }

  @Get('feed')
  @ApiOperation({ summary: 'Walk the cities that match, as an admin' })
  @List({ ...cityList, paging: 'cursor' })
  @MetaType(CreditMeta)
  feed(): Reply<ListSource<City>> {
    return Reply.ok(this.cities.all()).withMeta({ attribution: ATTRIBUTION });
  }

  @Get(':id')
  @Throws(NotFoundException)
  @ApiOperation({ summary: 'Get a city, as an admin' })
  @ApiParam(EXAMPLE_ID)
  find(@Param('id', ParseIntPipe) id: number): Promise<City> {
    return this.cities.find(id);
  }

  @Post()
  @Throws(UnknownCountry, ConflictException)
  @ApiOperation({ summary: 'Add a city, as an admin' })
  async add(@Body() { name, country, lat, lng }: CityRecordDto): Promise<Reply<City>> {
    const city = await this.cities.add({ name, country, location: { lat, lng } });
    return Reply.created(city, `/admin/cities/${city.id}`);
  }

  @Patch(':id')
  @Throws(NotFoundException, UnknownCountry, ConflictException)
  @ApiOperation({ summary: 'Change a city' })
  @ApiParam(EXAMPLE_ID)
  change(@Param('id', ParseIntPipe) id: number, @Body() changes: CityChangesDto): Promise<City> {
    return this.cities.change(id, changes);
  }

  @Delete(':id')
  @HttpCode(204)
  @Throws(NotFoundException)
  @ApiOperation({ summary: 'Delete a city' })
  @ApiParam(EXAMPLE_ID)
  remove(@Param('id', ParseIntPipe) id: number): Promise<void> {
    return this.cities.remove(id);
  }
}
