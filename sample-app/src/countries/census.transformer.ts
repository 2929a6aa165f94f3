import { ApiProperty } from '@nestjs/swagger';
import type { Transformer } from 'nest-api-response';

/** PostgreSQL's driver gives a count as text. */
export interface CensusRow {
  code: string;
  name: string;
  continent: string;
  cities: number | string;
  regions: number | string;
  northmost: number;
}

export class CensusView {
  @ApiProperty({ example: 'AD' }) id!: string;
  @ApiProperty({ example: 'Andorra' }) name!: string;
  @ApiProperty({ example: 'EU' }) continent!: string;
  @ApiProperty({ example: 15 }) cities!: number;
  @ApiProperty({ example: 7 }) regions!: number;
  @ApiProperty({ example: 42.57952 }) northmost!: number;
}

export class CensusTransformer implements Transformer<CensusRow> {
  readonly type = 'census';
  readonly view = CensusView;

  transform({ code, name, continent, cities, regions, northmost }: CensusRow): CensusView {
    return {
      id: code,
      name,
      continent,
      cities: Number(cities),
      regions: Number(regions),
      northmost,
    };
  }
}
