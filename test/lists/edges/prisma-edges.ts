import { fromPrisma } from 'nest-api-response/prisma';
import { describe, expect, it } from 'vitest';
import { DIALECTS, type Engine, openPrisma, PROVIDERS } from '../stores';
import { failureOf, idsOf, listApp, range, referenceIds } from './list-app';

const UUID = '0b7e1c52-6f0e-4c1b-9a55-3f1d2c4b5a69';
const NAMES = ['İzmir', 'Diyarbakır', 'Mississippi'];

/** What Prisma's arguments and extensions can say, against plain SQL. */
export async function prismaEdges(engine: Engine, adapter: unknown) {
  const isPostgres = engine === 'postgres';
  const models = `
    model owners {
      id Int @id
      name String
      gone Int?
      items things[]
      card cards?
    }
    model cards {
      id Int @id
      code Int?
      owner owners @relation(fields: [id], references: [id])
    }
    model things {
      id Int @id
      cents Int
      shop Int
      name String
      essay String ${DIALECTS[engine] === 'mysql' ? '@db.Text' : ''}
      ref String ${isPostgres ? '@db.Uuid' : ''}
      at DateTime ${{ sqlite: '', postgres: '@db.Timestamptz(6)', mysql: '@db.DateTime(6)' }[DIALECTS[engine]]}
      owner_id Int?
      owner owners? @relation(fields: [owner_id], references: [id])
      tags labels[] @relation("tagging")
    }
    model labels {
      id Int @id
      items things[] @relation("tagging")
    }
    view reports {
      id Int
      gone Int
    }`;
  const prisma = await openPrisma(PROVIDERS[engine], models, adapter);
  const time = { sqlite: 'datetime', postgres: 'timestamptz', mysql: 'datetime(6)' }[
    DIALECTS[engine]
  ];
  const quote = DIALECTS[engine] === 'mysql' ? '`' : '"';
  const rowsOf = (count: number, row: (n: number) => unknown[]) =>
    range(count)
      .map((n) => `(${row(n).map(String).join()})`)
      .join();
  for (const sql of [
    'CREATE TABLE owners (id int PRIMARY KEY, name varchar(20), gone int)',
    `INSERT INTO owners VALUES ${rowsOf(9, (n) => [n, `'o${(n * 5) % 9}'`, [null, 0, 1][n % 3]])}`,
    'CREATE TABLE cards AS SELECT id, gone AS code FROM owners',
    'CREATE VIEW reports AS SELECT id, gone FROM owners',
    `CREATE TABLE things (id int PRIMARY KEY, cents int, shop int, name varchar(20), essay text, ref ${isPostgres ? 'uuid' : 'char(36)'}, at ${time}, owner_id int)`,
    `INSERT INTO things VALUES ${rowsOf(250, (n) => [
      n,
      ((n * 37) % 50) * 100,
      n % 3,
      `'${NAMES[n - 1] ?? 'x'}'`,
      `'${'a'.repeat(1100)}${999 - n}'`,
      `'${n === 7 ? UUID : UUID.replace('0b', 'ff')}'`,
      `'2026-01-01 10:00:00.${100000 + n * 100}${isPostgres ? 'Z' : ''}'`,
      n % 10 || null,
    ])}`,
    'CREATE TABLE labels AS SELECT id FROM owners',
    `CREATE TABLE _tagging AS SELECT owner_id AS ${quote}A${quote}, id AS ${quote}B${quote} FROM things WHERE owner_id > 0`,
  ])
    await prisma.$executeRawUnsafe(sql);
  const thingsBy = async (sql: string) =>
    referenceIds(await prisma.$queryRawUnsafe(`SELECT t.id FROM things t ${sql}`));
  const declaration = {
    sort: ['cents', 'owner.name', 'essay', 'at'],
    filter: { at: 'datetime', 'owner.name': 'text' },
    search: ['name', 'ref'],
  } as const;
  const appOf = (args?: object, client = prisma) =>
    listApp(declaration, () => fromPrisma(client.things, args));
  const changing = (change: (rows: any[]) => any[]) =>
    prisma.$extends({
      query: { things: { findMany: async ({ args, query }: any) => change(await query(args)) } },
    });

  describe(`Prisma's arguments and extensions on ${engine}`, () => {
    it('gives no row for an empty OR', async () => {
      const app = await appOf({ where: { OR: [] } });
      expect([
        await app.ids(),
        await app.ids('filter[owner.name][ne]=a&sort=cents'),
        await app.data('/take'),
      ]).toEqual([[], [], []]);
    });

    it.each([100, 0.01])(
      'walks by the stored value where a result extension multiplies it by %d',
      async (factor) => {
        const cents = { needs: { cents: true }, compute: (row: any) => row.cents * factor };
        const app = await appOf({}, prisma.$extends({ result: { things: { cents } } }));
        expect(await app.ids('sort=cents')).toEqual(await thingsBy('ORDER BY cents, id'));
      },
    );

    it('sends neither more nor less than is selected beside a result extension', async () => {
      const computed = (compute: (row: any) => unknown) => ({ needs: { id: true }, compute });
      const result = {
        things: { slug: computed(({ id }) => `thing${id}`), id: computed(({ id }) => -id) },
      };
      const { things } = prisma.$extends({ result });
      const args = { select: { slug: true }, where: { id: { lt: 3 } } };
      const app = await listApp(declaration, () => fromPrisma(things, args), {
        transformer: (row: any) => row,
      });
      expect(await app.rows()).toEqual(JSON.parse(JSON.stringify(await things.findMany(args))));
    });

    it('exports whole, and refuses a cursor, where a query extension changes the sort field', async () => {
      const app = await appOf(
        {},
        changing((rows) => rows.map((row) => ({ ...row, cents: row.cents / 100 }))),
      );
      expect(idsOf(await app.exported('sort=-cents'))).toEqual(
        await thingsBy('ORDER BY cents DESC, id DESC'),
      );
      expect(await failureOf(app.get('/cursor?sort=-cents'))).toContain(
        'Make it a result extension',
      );
    });

    it.each([1, 1000])('fails where a query extension adds %d to the key', async (more) => {
      const app = await appOf(
        {},
        changing((rows) => rows.map((row) => ({ ...row, id: row.id + more }))),
      );
      for (const path of [
        '/page.ndjson?sort=cents',
        '/page.ndjson',
        '/cursor',
        '/page?include=owner',
      ])
        expect(await failureOf(app.get(path)), path).toMatch(/[Mm]ake it a result extension/);
    });

    it('fails where a query extension removes rows from a page', async () => {
      const app = await appOf(
        {},
        changing((rows) => rows.filter(({ shop }) => shop !== 1)),
      );
      for (const path of ['/page', '/cursor', '/page.ndjson'])
        expect(await failureOf(app.get(path)), path).toContain('Let it add a condition');
    });

    it("lets an extension see the handler's own conditions, for includes too", async () => {
      const findMany = ({ args, query }: any) =>
        query({ ...args, where: { shop: 0, ...args.where } });
      const app = await appOf(
        { where: { shop: 1 } },
        prisma.$extends({ query: { things: { findMany } } }),
      );
      const owned = (await app.rows('include=owner')).filter(({ owner }) => owner);
      expect(idsOf(owned)).toEqual(await thingsBy('WHERE shop = 1 AND owner_id > 0 ORDER BY id'));
    });

    it('sorts and filters an owner that the include hides as null', async () => {
      const app = await appOf({ include: { owner: { where: { gone: 0 } } } });
      const join = 'LEFT JOIN owners o ON o.id = t.owner_id AND o.gone = 0';
      expect(await app.ids('sort=owner.name')).toEqual(
        await thingsBy(`${join} ORDER BY o.name IS NULL, o.name, t.id`),
      );
      expect(await app.ids('filter[owner.name][null]=true')).toEqual(
        await thingsBy(`${join} WHERE o.id IS NULL ORDER BY t.id`),
      );
      expect((await app.get('/page?sort=cents,owner.name')).status).toBe(422);
    });

    it.each([
      [{ items: { take: 2 } }, 'filter[items.cents]=100', 'of which only a part is listed'],
      [{ card: { where: { code: 0 } } }, 'sort=-card.id', 'the rows without card'],
    ])('refuses to look past the include %j', async (include, query, message) => {
      const list = { sort: ['card.id'], filter: { 'items.cents': 'integer' } } as const;
      const app = await listApp(list, () => fromPrisma(prisma.owners, { include }));
      expect(await app.ids()).toEqual(range(9));
      expect(await app.get(`/page?${query}`)).toMatchObject({
        status: 422,
        text: expect.stringContaining(message),
      });
    });

    it('includes a many-to-many relation, up to the limit', async () => {
      const rows = await (await appOf()).rows('include=tags');
      expect(idsOf(rows.filter(({ tags }) => tags[0]?.id === 4))).toEqual(
        await thingsBy('WHERE owner_id = 4 ORDER BY id'),
      );
      const small = await listApp({}, () => fromPrisma(prisma.labels), {
        options: { limits: { includedObjects: 60 } },
      });
      expect([
        (await small.get('/page?include=items&per_page=2')).status,
        (await small.get('/page?include=items&per_page=3')).status,
      ]).toEqual([200, 422]);
    });

    it('lists a view, and fails rather than miss the nulls of a field that it calls required', async () => {
      const list = { key: 'id', sort: ['gone'], filter: { gone: 'integer' } } as const;
      const app = await listApp(list, () => fromPrisma(prisma.reports));
      expect(await app.ids()).toEqual(range(9));
      expect(await failureOf(app.get('/page?filter[gone][ne]=1'))).toContain(
        'Make that field optional',
      );
    });

    it('finds the Turkish İ and ı, and a whole UUID', async () => {
      const app = await appOf();
      const words = { İZMİR: 1, izmir: 1, DİYARBAKIR: 2, MISSISSIPPI: 3, [UUID.toUpperCase()]: 7 };
      for (const [word, expected] of Object.entries(words))
        expect(await app.ids(`q=${encodeURIComponent(word)}`), word).toEqual([expected]);
    });

    it('exports by a time that it cannot read exactly, and refuses a cursor over it', async () => {
      const app = await appOf();
      expect(idsOf(await app.exported('sort=-at'))).toEqual(range(250).reverse());
      expect((await app.get('/cursor?sort=at&per_page=7')).status).toBe(422);
    });

    it.runIf(engine !== 'sqlite')('takes a time for its whole millisecond', async () => {
      const app = await appOf();
      const at = '2026-01-01T10:00:00.101Z';
      expect(await app.ids(`filter[at]=${at}`)).toEqual(range(19).slice(9));
      expect(await app.ids(`filter[at][gt]=${at}`)).toEqual(range(250).slice(19));
    });

    it.runIf(DIALECTS[engine] === 'mysql')(
      'exports by long texts, and refuses a cursor among those that start alike',
      async () => {
        const app = await appOf();
        expect(idsOf(await app.exported('sort=essay')).sort((a, b) => a - b)).toEqual(range(250));
        expect(await app.get('/cursor?sort=essay')).toMatchObject({
          status: 422,
          text: expect.stringContaining('255 characters'),
        });
      },
    );

    it.runIf(isPostgres)(
      'sorts as null a required row that is missing, and names the remedy for a collation',
      async () => {
        await prisma.$executeRawUnsafe('INSERT INTO cards SELECT generate_series(10, 60)');
        const cards = await listApp({ sort: ['owner.id'], search: ['owner.name'] }, () =>
          fromPrisma(prisma.cards),
        );
        expect(await cards.ids('sort=owner.id')).toEqual(range(60));
        await prisma.$executeRawUnsafe(
          "CREATE COLLATION deaf (provider = icu, locale = 'und-u-ks-level2', deterministic = false)",
        );
        await prisma.$executeRawUnsafe('ALTER TABLE owners ALTER name TYPE text COLLATE deaf');
        expect(await failureOf(cards.get('/page?q=o'))).toContain('Search a generated column');
      },
    );
  });
}
