import { ApiProperty } from '@nestjs/swagger';
import { defineError } from 'nest-api-response';

export class UnknownCountryDetails {
  @ApiProperty({ example: 'ZZ' }) country!: string;
}

export const UnknownCountry = defineError({
  code: 'unknown_country',
  status: 422,
  number: 250,
  message: 'There is no country with the code {country}.',
  details: UnknownCountryDetails,
});
