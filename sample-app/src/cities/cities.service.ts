import { Injectable } from '@nestjs/common';
import type { ListSource } from 'nest-api-response';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { DataSource, type FindOperator, MoreThan } from 'typeorm';
import { City, Country } from '../database/entities';
import { UnknownCountry } from './city.errors';
import type { CreateCityDto } from './create-city.dto';

type CityChanges = Partial<Pick<City, 'name' | 'country' | 'lat' | 'lng'>>;

/** PostgreSQL refuses to compare an integer column with anything past this. */
const LAST_ID = 2 ** 31 - 1;

@Injectable()
export class CitiesService {
  constructor(private readonly database: DataSource) {}

  all(): ListSource<City> {
    return fromTypeOrm(this.database.getRepository(City));
  }

  /** The cities that have the name of their country's capital, or all the others. */
  byCapital(isCapital: boolean): ListSource<City> {
    const builder = this.database
      .createQueryBuilder(City, 'city')
      .leftJoin(Country, 'ruled', 'ruled.code = city.country AND ruled.capital = city.name')
      .where(isCapital ? 'ruled.code IS NOT NULL' : 'ruled.code IS NULL');
    return fromTypeOrm(builder);
  }

  following(id: number, count: number): Promise<City[]> {
    return this.withId(MoreThan(asId(id))).take(count);
  }

  /** Read through a source, a city can have its relations included. */
  find(id: number): Promise<City> {
    return this.withId(asId(id)).one();
  }

  /** `errors.map` turns a unique violation into the 409. */
  async add({ name, country, location }: CreateCityDto): Promise<City> {
    const { manager } = this.database;
    await this.checkCountry(country);
    const city = manager.create(City, {
      name,
      country,
      lat: location.lat,
      lng: location.lng,
      regionId: null,
    });
    await manager.insert(City, city);
    return this.find(city.id);
  }

  async change(id: number, changes: CityChanges): Promise<City> {
    const city = await this.find(id);
    const { name, country = city.country, lat, lng } = changes;
    const hasMoved = country !== city.country;
    if (hasMoved) await this.checkCountry(country);
    // A region lies in one country, so a city that moves to another loses its region.
    const regionId = hasMoved ? null : city.regionId;
    await this.database.manager.update(City, city.id, { name, country, lat, lng, regionId });
    return this.find(city.id);
  }

  async remove(id: number): Promise<void> {
    const city = await this.find(id);
    await this.database.manager.delete(City, city.id);
  }

  private async checkCountry(country: string): Promise<void> {
    if (!(await this.database.manager.existsBy(Country, { code: country })))
      throw new UnknownCountry({ country }, { field: 'country', details: { country } });
  }

  private withId(id: number | FindOperator<number>): ListSource<City> {
    return fromTypeOrm(this.database.createQueryBuilder(City, 'city').where({ id }));
  }
}

function asId(number: number): number {
  return Math.max(0, Math.min(Math.floor(number), LAST_ID));
}
