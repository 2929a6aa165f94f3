import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { fromDrizzle } from 'nest-api-response/drizzle';
import type { fromMongoose } from 'nest-api-response/mongoose';
import { CITY_COUNT, copyName } from './database';

/* Drizzle and Mongoose are borrowed from the system tests. Their types are not in the root install, so these stand in. */

const borrow = createRequire(join(__dirname, '../../test/system/package.json'));

type DrizzleSelect = Parameters<typeof fromDrizzle<Record<string, unknown>>>[0];
type MongooseQuery = Extract<Parameters<typeof fromMongoose>[0], { exec: unknown }>;

type Builders<Name extends string> = Record<Name, (...values: unknown[]) => Builder>;
interface Builder
  extends
    DrizzleSelect,
    Builders<'from' | 'where' | 'orderBy' | 'limit' | 'offset' | 'notNull' | 'primaryKey'> {}

export interface Drizzle extends Builders<'and' | 'count' | 'desc' | 'eq' | 'gte'> {
  db: Builders<'select'>;
  table(name: string): Record<string, unknown>;
}

export function connectDrizzle(): Drizzle {
  const { drizzle } = borrow('drizzle-orm/node-postgres') as {
    drizzle: (url: unknown) => Drizzle['db'];
  };
  const types = borrow('drizzle-orm/pg-core') as Builders<
    'pgTable' | 'integer' | 'text' | 'doublePrecision' | 'numeric' | 'boolean' | 'timestamp'
  >;
  const table = (name: string): Record<string, unknown> =>
    types.pgTable(name, {
      id: types.integer().primaryKey(),
      name: types.text().notNull(),
      country: types.text().notNull(),
      address: types.text().notNull(),
      lat: types.doublePrecision().notNull(),
      budget: types.numeric({ precision: 12, scale: 2 }).notNull(),
      capital: types.boolean().notNull(),
      updatedAt: types.timestamp({ withTimezone: true }).notNull(),
    }) as unknown as Record<string, unknown>;
  const operators = borrow('drizzle-orm') as Drizzle;
  return { ...operators, db: drizzle(process.env.BENCH_DATABASE_URL), table };
}

interface Find extends MongooseQuery {
  lean(isLean: boolean): Find;
  sort(order: object): Find;
  skip(count: number): Find;
  limit(count: number): Find;
}

export interface CityModel {
  find(filter?: object): Find;
  countDocuments(filter?: object): Promise<number>;
  collection: {
    insertMany(documents: object[]): Promise<unknown>;
    createIndex(keys: object): Promise<unknown>;
  };
}

interface Mongoose {
  connect(url: unknown): Promise<unknown>;
  disconnect(): Promise<void>;
  model(name: string, schema: object, collection: string): CityModel;
  models: Record<string, CityModel>;
}

/** Gives the function that finds the model of a collection. */
export async function connectMongoose(): Promise<(name: string) => CityModel> {
  const mongoose = borrow('mongoose') as Mongoose;
  await mongoose.connect(process.env.BENCH_MONGODB_URL);
  const texts = { name: String, country: String, address: String, budget: String };
  const schema = { ...texts, lat: Number, capital: Boolean, updatedAt: Date };
  return (name) => mongoose.models[name] ?? mongoose.model(name, schema, name);
}

/** Makes the collections that are not there yet, with the cities that PostgreSQL has. It gives `false` if no database is named. */
export async function seedMongoDb(): Promise<boolean> {
  if (!process.env.BENCH_MONGODB_URL) {
    console.log('Skipped Mongoose: BENCH_MONGODB_URL must name a database that is free for this.');
    return false;
  }
  const modelOf = await connectMongoose();
  const copies = [CITY_COUNT / 10, CITY_COUNT].map((rows) => ({
    name: copyName('integer', rows),
    rows,
  }));
  for (const { name, rows } of [{ name: 'bench_city', rows: CITY_COUNT }, ...copies]) {
    const model = modelOf(name);
    for (let done = await model.countDocuments(); done < rows; done += 10_000)
      await model.collection.insertMany(
        Array.from({ length: 10_000 }, (_, at) => toCity(done + at + 1)),
      );
  }
  await modelOf('bench_city').collection.createIndex({ country: 1, lat: 1, _id: 1 });
  await (borrow('mongoose') as Mongoose).disconnect();
  return true;
}

function toCity(id: number): object {
  return {
    name: ['Zürich', 'São Paulo', 'Łódź', 'Washington, D.C.'][id % 4],
    country: `C${id % 1000}`,
    address: `Königstraße ${id % 200}, Tromsø`,
    lat: (id % 9001) / 100,
    budget: `${id % 9000}.50`,
    capital: id % 50 === 0,
    updatedAt: new Date(Date.UTC(2026, 0, 1, 0, 0, id * 31)),
  };
}
