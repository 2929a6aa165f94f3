import { Controller, Get } from '@nestjs/common';
import { ApiOperation, ApiTags } from '@nestjs/swagger';
import {
  Formats,
  List,
  ListFilter,
  type ListSource,
  type ResponseContext,
  Restrict,
  UseTransformer,
} from 'nest-api-response';
import { findDemoUser } from '../account/demo-token.guard';
import type { City } from '../database/entities';
import { CitiesService } from './cities.service';
import { CityTransformer } from './transformers';

const isSignedIn = ({ request }: ResponseContext): boolean => findDemoUser(request) !== undefined;

@Controller('atlas')
@ApiTags('Cities')
export class AtlasController {
  constructor(private readonly cities: CitiesService) {}

  @Get()
  @ApiOperation({
    summary: 'Explore cities',
    description: 'Only a user with a token, such as `demo-ada`, gets positions and CSV.',
    security: [{}, { bearer: [] }],
  })
  @Formats('json', 'html', 'csv')
  @Restrict({ fields: { lat: isSignedIn, lng: isSignedIn }, formats: { csv: isSignedIn } })
  @UseTransformer(CityTransformer)
  @List({
    sort: ['name', 'lat'],
    filter: {
      continent: ['AF', 'AN', 'AS', 'EU', 'NA', 'OC', 'SA'],
      country: 'text',
      lat: 'number',
    },
    search: ['name'],
    paths: { continent: 'region.country.continent' },
    summary: { continents: { countBy: 'continent' }, northmost: { max: 'lat' } },
    matchAny: true,
  })
  list(@ListFilter('capital', 'boolean') isCapital?: boolean): ListSource<City> {
    return isCapital === undefined ? this.cities.all() : this.cities.byCapital(isCapital);
  }
}
