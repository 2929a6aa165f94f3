import { Controller, Get, NotFoundException, Param, ParseIntPipe, Version } from '@nestjs/common';
import { ApiOkResponse, ApiOperation, ApiParam, ApiTags } from '@nestjs/swagger';
import {
  defineEnvelope,
  Deprecated,
  envelopes,
  slot,
  Throws,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import type { City } from '../database/entities';
import { CitiesService } from './cities.service';
import { CityTransformer } from './transformers';
import { CityView } from './views';

const houseStyle = defineEnvelope({
  success: { status: slot.status, result: slot.data, ...slot.meta },
  failure: { status: slot.status, error: { code: slot.code, message: slot.message } },
});

@Controller('cities/:id')
@ApiTags('Versions')
@ApiParam({ name: 'id', example: 1 })
@ApiOkResponse({ type: CityView })
@UseTransformer(CityTransformer)
@Throws(NotFoundException)
export class VersionedCitiesController {
  constructor(private readonly cities: CitiesService) {}

  @Get()
  @Version('1')
  @UseEnvelope(houseStyle)
  @Deprecated({ since: '2026-01-01', link: '/api-docs' })
  @ApiOperation({ summary: 'Get a city, in a house style' })
  findInHouseStyle(@Param('id', ParseIntPipe) id: number): Promise<City> {
    return this.cities.find(id);
  }

  @Get()
  @Version('2')
  @UseEnvelope(envelopes.problemDetails)
  @ApiOperation({ summary: 'Get a city, bare, with errors as problem details' })
  findBare(@Param('id', ParseIntPipe) id: number): Promise<City> {
    return this.cities.find(id);
  }
}
