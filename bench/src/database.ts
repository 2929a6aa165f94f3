import { Column, DataSource, Entity, EntitySchema, Index, PrimaryColumn } from 'typeorm';

export const CITY_COUNT = 1_000_000;

@Entity('bench_city')
@Index(['country', 'lat', 'id'])
export class City {
  @PrimaryColumn('integer') id!: number;
  @Column('text') name!: string;
  @Column('text') country!: string;
  @Column('text') address!: string;
  @Column('double precision') lat!: number;
  @Column('numeric', { precision: 12, scale: 2 }) budget!: string;
  @Column('boolean') capital!: boolean;
  @Column('timestamptz') updatedAt!: Date;
}

export type KeyType = 'integer' | 'uuid';

/** The cities again, all of them and a tenth, with no index but the key's. */
export const COPIES = (['integer', 'uuid'] as const).flatMap((key) =>
  [CITY_COUNT / 10, CITY_COUNT].map((rows) => ({ name: copyName(key, rows), key, rows })),
);

export function copyName(key: KeyType, rows: number): string {
  return `bench_${key}_${rows}`;
}

export function connect(): Promise<DataSource> {
  const url = process.env.BENCH_DATABASE_URL;
  const text = { type: 'text' } as const;
  const copies = COPIES.map(
    ({ name, key }) =>
      new EntitySchema<Record<keyof City, unknown>>({
        name,
        columns: {
          id: { type: key, primary: true },
          name: text,
          country: text,
          address: text,
          lat: { type: 'double precision' },
          budget: { type: 'numeric', precision: 12, scale: 2 },
          capital: { type: 'boolean' },
          updatedAt: { type: 'timestamptz' },
        },
      }),
  );
  return new DataSource({ type: 'postgres', url, entities: [City, ...copies] }).initialize();
}

/** Makes the tables that are not there yet. A country has 1,000 cities. It gives `false` if no database is named. */
export async function seed(): Promise<boolean> {
  if (!process.env.BENCH_DATABASE_URL) {
    console.log(
      'Skipped: BENCH_DATABASE_URL must name a PostgreSQL database that is free for this.',
    );
    return false;
  }
  const database = await connect();
  await database.synchronize();
  for (const { name, key, rows } of [
    { name: 'bench_city', key: 'integer', rows: CITY_COUNT },
    ...COPIES,
  ]) {
    if (await database.manager.exists(name)) continue;
    await database.query(`
      INSERT INTO ${name}
      SELECT ${key === 'uuid' ? 'md5(id::text)::uuid' : 'id'},
        (ARRAY['Zürich', 'São Paulo', 'Łódź', 'Washington, D.C.'])[id % 4 + 1], 'C' || id % 1000,
        'Königstraße ' || id % 200 || ', Tromsø', id % 9001 / 100.0, id % 9000 + 0.5, id % 50 = 0,
        timestamptz '2026-01-01Z' + id * interval '31 seconds'
      FROM generate_series(1, ${rows}) id`);
    await database.query(`VACUUM ANALYZE ${name}`);
  }
  await database.destroy();
  return true;
}
