import { IntersectionType, PartialType, PickType } from '@nestjs/swagger';
import { CreateCityDto, LocationDto } from '../cities/create-city.dto';

/** A city in the shape that it is read in, since an admin's form sends back the record that it shows. */
export class CityRecordDto extends IntersectionType(
  PickType(CreateCityDto, ['name', 'country']),
  LocationDto,
) {}

/** A field may be left out, but no column takes a null. */
export class CityChangesDto extends PartialType(CityRecordDto, { skipNullProperties: false }) {}
