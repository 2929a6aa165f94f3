import { Exclude } from 'class-transformer';

const NAMES = ['Zürich', 'São Paulo', 'Łódź', 'Tromsø', 'Oslo', 'Besançon', 'Washington, D.C.'];
const STREETS = ['Rue de l’Église', 'Königstraße', 'Calle Alcalá', 'High Street'];
const DAYS = Array.from({ length: 365 }, (_, day) =>
  new Date(Date.UTC(2026, 0, 1 + day, day % 24, day % 60)).toISOString(),
);

/** Eight fields that are sent, with accents and commas, and one that is not. */
export class CityEntity {
  name: string;
  country = 'NO';
  address: string;
  lat: number;
  budget: string;
  capital: boolean;
  updatedAt: string;
  @Exclude() internalNote = 'not for clients';

  constructor(public id: number) {
    this.name = NAMES[id % NAMES.length] ?? '';
    this.address = `${STREETS[id % STREETS.length]} ${id % 200}, ${this.name}`;
    this.lat = (5991 + (id % 1000)) / 100;
    this.budget = `${id % 9000}.50`;
    this.capital = id % 50 === 0;
    this.updatedAt = DAYS[id % DAYS.length] ?? '';
  }
}

export function toRow(city: CityEntity): object {
  const { id, name, country, address, lat, budget, capital, updatedAt } = city;
  return { id, name, country, address, lat, budget, capital, updatedAt };
}

export const ENTITIES = Array.from({ length: 100 }, (_, index) => new CityEntity(index + 1));
export const ROWS = ENTITIES.map(toRow);

export async function* manyRows(count: number): AsyncGenerator<object> {
  for (let id = 1; id <= count; id++) yield toRow(new CityEntity(id));
}
