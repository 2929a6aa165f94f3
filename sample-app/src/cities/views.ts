import { ApiProperty } from '@nestjs/swagger';

export class CityView {
  @ApiProperty({ example: 1 }) id!: number;
  @ApiProperty({ example: 'Vila' }) name!: string;
  @ApiProperty({ example: 'AD' }) country!: string;
  @ApiProperty({ example: 42.53176 }) lat!: number;
  @ApiProperty({ example: 1.56654 }) lng!: number;
}

export class RegionView {
  @ApiProperty({ example: 4 }) id!: number;
  @ApiProperty({ example: 'Encamp' }) name!: string;
}

export class CountryView {
  @ApiProperty({ example: 'AD' }) id!: string;
  @ApiProperty({ example: 'Andorra' }) name!: string;
  @ApiProperty({ example: 'Andorra la Vella' }) capital!: string;
  @ApiProperty({ example: 'EU' }) continent!: string;
}
