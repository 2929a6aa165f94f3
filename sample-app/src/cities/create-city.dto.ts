import { ApiProperty } from '@nestjs/swagger';
import { Type } from 'class-transformer';
import {
  IsNumber,
  IsObject,
  Length,
  Matches,
  Max,
  Min,
  NotContains,
  ValidateNested,
} from 'class-validator';

export class LocationDto {
  @ApiProperty({ example: 78.22 }) @IsNumber() @Min(-90) @Max(90) lat!: number;
  @ApiProperty({ example: 15.63 }) @IsNumber() @Min(-180) @Max(180) lng!: number;
}

export class CreateCityDto {
  @ApiProperty({ example: 'Nybyen' }) @Length(1, 200) @NotContains('\0') name!: string;
  @ApiProperty({ example: 'NO' }) @Matches(/^[A-Z]{2}$/) country!: string;
  @ApiProperty() @IsObject() @ValidateNested() @Type(() => LocationDto) location!: LocationDto;
}
