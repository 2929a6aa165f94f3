import type { Relation, Transformer } from 'nest-api-response';
import type { City, Country, Region } from '../database/entities';
import { CityView, CountryView, RegionView } from './views';

/* No relation has a `load`: TypeORM knows them all, so the source loads them. */

export class CountryTransformer implements Transformer<Country> {
  readonly type = 'countries';
  readonly view = CountryView;

  transform({ code, name, capital, continent }: Country): CountryView {
    return { id: code, name, capital, continent };
  }
}

export class RegionTransformer implements Transformer<Region> {
  readonly type = 'regions';
  readonly view = RegionView;
  readonly relations: Record<'country' | 'cities', Relation<Region>> = {
    country: { transformer: () => CountryTransformer, many: false },
    cities: { transformer: () => CityTransformer, many: true },
  };

  transform({ id, name }: Region): RegionView {
    return { id, name };
  }
}

export class CityTransformer implements Transformer<City> {
  readonly type = 'cities';
  readonly view = CityView;
  readonly relations: Record<'region', Relation<City>> = {
    region: { transformer: () => RegionTransformer, many: false },
  };

  transform({ id, name, country, lat, lng }: City): CityView {
    return { id, name, country, lat, lng };
  }
}
