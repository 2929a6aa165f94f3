import { Controller, Get, Param, Query, type Type } from '@nestjs/common';
import {
  Formats,
  List,
  ListQuery,
  type ListRequest,
  type ListSource,
  Page,
  PageQuery,
  type PageRequest,
} from 'nest-api-response';
import { fromDrizzle } from 'nest-api-response/drizzle';
import { fromMongoose } from 'nest-api-response/mongoose';
import { fromSql } from 'nest-api-response/sql';
import { Pool } from 'pg';
import { connectDrizzle, connectMongoose } from './borrowed';
import type { VariantName } from './variants';

interface Search {
  country: unknown;
  lat?: unknown;
}

/** One library: as a source, and as a hand-written page with its count. */
interface Library {
  source(table: string): ListSource;
  page(search: Search, offset: number): Promise<[unknown[], number]>;
}

const PER_PAGE = 20;
const FIELDS = { sort: ['lat'], filter: { country: 'text', lat: 'number' } } as const;

function withSql(columns: string): Library {
  const pool = new Pool({ connectionString: process.env.BENCH_DATABASE_URL });
  const run = async (sql: string, values: unknown[]): Promise<Record<string, unknown>[]> =>
    (await pool.query<Record<string, unknown>>(sql, values)).rows;
  return {
    source: (table) =>
      fromSql({ sql: `SELECT ${columns} FROM ${table}` }, { dialect: 'postgres', key: 'id', run }),
    async page({ country, lat }, offset) {
      const rest = `FROM bench_city WHERE country = $1${lat ? ' AND lat >= $2' : ''}`;
      const values = lat ? [country, lat] : [country];
      const [rows, [count]] = await Promise.all([
        run(
          `SELECT * ${rest} ORDER BY lat DESC, id DESC LIMIT ${PER_PAGE} OFFSET ${offset}`,
          values,
        ),
        run(`SELECT COUNT(*) AS total ${rest}`, values),
      ]);
      return [rows, Number(count?.total)];
    },
  };
}

function withDrizzle(): Library {
  const drizzle = connectDrizzle();
  const { db, and, count, desc, eq, gte } = drizzle;
  const cities = drizzle.table('bench_city');
  return {
    source: (table) =>
      fromDrizzle(db.select().from(table === 'bench_city' ? cities : drizzle.table(table))),
    async page({ country, lat }, offset) {
      const where = and(
        eq(cities.country, country),
        lat ? gte(cities.lat, Number(lat)) : undefined,
      );
      const [rows, [counted]] = await Promise.all([
        db
          .select()
          .from(cities)
          .where(where)
          .orderBy(desc(cities.lat), desc(cities.id))
          .limit(PER_PAGE)
          .offset(offset),
        db.select({ total: count() }).from(cities).where(where),
      ]);
      return [rows, Number(counted?.total)];
    },
  };
}

async function withMongoose(isLean: boolean): Promise<Library> {
  const modelOf = await connectMongoose();
  const cities = modelOf('bench_city');
  return {
    source: (table) => fromMongoose(modelOf(table).find().lean(isLean)),
    page({ country, lat }, offset) {
      const filter = { country, ...(lat ? { lat: { $gte: Number(lat) } } : {}) };
      const find = cities.find(filter).lean(isLean).sort({ lat: -1, _id: -1 });
      return Promise.all([find.skip(offset).limit(PER_PAGE).exec(), cities.countDocuments(filter)]);
    },
  };
}

const LIBRARIES: Record<string, () => Library | Promise<Library>> = {
  SQL: () => withSql('*'),
  'SQL-window': () => withSql('*, SUM(budget) OVER (PARTITION BY country) AS "countryBudget"'),
  Drizzle: withDrizzle,
  Mongoose: () => withMongoose(false),
  'Mongoose-lean': () => withMongoose(true),
};

/** Pages and exports by `@List()` on the sources that have no rival package, or the same page by hand, with this package or without. */
export function sourceController(variant: VariantName): Type {
  const opened: Record<string, Library | undefined> = {};
  const open = async (name: string): Promise<Library> =>
    (opened[name] ??= await LIBRARIES[name]?.()) as Library;

  @Controller(':library')
  class OurController {
    @Get('cities')
    @List(FIELDS)
    async page(@Param('library') name: string): Promise<ListSource> {
      return (await open(name)).source('bench_city');
    }

    @Get(':table/rows')
    @Formats('json', 'csv')
    @List({ sort: ['lat'], total: false })
    async export(
      @Param('library') name: string,
      @Param('table') table: string,
    ): Promise<ListSource> {
      return (await open(name)).source(table);
    }
  }

  @Controller(':library')
  class OwnQueryController {
    @Get('cities') async page(
      @Param('library') name: string,
      @ListQuery(FIELDS) { filter }: ListRequest,
      @PageQuery() { page, perPage, offset }: PageRequest,
    ): Promise<Page> {
      const [country, lat] = ['country', 'lat'].map(
        (it) => filter.find(({ field }) => field === it)?.value,
      );
      const [items, total] = await (await open(name)).page({ country, lat }, offset);
      return Page.of(items, { page, perPage, total });
    }
  }

  @Controller(':library')
  class TheirController {
    @Get('cities') async page(
      @Param('library') name: string,
      @Query() query: Search & { page: string },
    ): Promise<object> {
      const page = Number(query.page);
      const [items, total] = await (await open(name)).page(query, (page - 1) * PER_PAGE);
      return { items, page, total };
    }
  }

  if (variant === 'own-query') return OwnQueryController;
  return variant === 'ours' ? OurController : TheirController;
}
