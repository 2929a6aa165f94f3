import { Formats, List, UseTransformer } from 'nest-api-response';
import { fromPrisma } from 'nest-api-response/prisma';
import { describe, expect, it } from 'vitest';
import { typeErrorsOf } from '../../docs/examples';
import { listApp, range } from '../../lists/edges/list-app';
import { clientFolders, openPrisma } from '../../lists/stores';
import { logs, serve } from '../../support/app';
import { routes } from '../../support/routes';
import { sqliteDatabase } from '../support/sqlite';

const MODELS = `
  model Team {
    id Int @id
    name String
    users User[]
  }
  model User {
    id Int @id
    name String
    hash String
    pin String
    teamId Int?
    team Team? @relation(fields: [teamId], references: [id])
  }`;

const { adapter } = sqliteDatabase('teams');
const plain = await openPrisma('sqlite', MODELS, adapter, { omit: { user: { hash: true } } });
await plain.$executeRawUnsafe("CREATE TABLE Team AS SELECT 1 AS id, 'Köln' AS name");
await plain.$executeRawUnsafe(
  'CREATE TABLE User (id integer PRIMARY KEY, name text, hash text, pin text, teamId integer)',
);
await plain.user.createMany({
  data: [1, 2, 3].map((id) => ({
    id,
    name: `User ${id}`,
    hash: 'secret',
    pin: 'secret',
    teamId: id < 3 ? 1 : null,
  })),
});
const prisma = plain.$extends({
  result: { user: { pin: { needs: {}, compute: () => undefined } } },
});

class Users {
  relations = { team: { transformer: () => Teams } };
  transform = (user: object) => user;
}
class Teams {
  relations = { users: { transformer: () => Users } };
  transform = (team: object) => team;
}

describe('fromPrisma()', () => {
  const listed = List({
    sort: ['name', 'team.name', 'hash'],
    search: ['team.name'],
    paging: 'cursor',
  });
  const app = serve('express', {
    options: { limits: { includedObjects: 4 } },
    controllers: [
      routes(
        {
          users: [listed, () => fromPrisma(prisma.user)],
          names: [listed, () => fromPrisma(prisma.user, { select: { name: true } })],
          one: () =>
            fromPrisma(prisma.user, { where: { teamId: 1 }, orderBy: { id: 'desc' } }).one(),
          limited: [listed, () => fromPrisma(prisma.user, { take: 1 } as any)],
          client: [listed, () => fromPrisma(prisma)],
        },
        Formats('json', 'csv'),
        UseTransformer(Users),
      ),
    ],
  });

  it('reads what a cursor and a relation need, and sends only what was selected', async () => {
    const { data, meta } = (await app.get('/names?sort=-team.name&per_page=1')).body;
    expect([data, await app.data(meta.pagination.links.next)]).toEqual([
      [{ name: 'User 3' }],
      [{ name: 'User 2' }],
    ]);
    expect(await app.data('/names?q=K%C3%96LN&per_page=1&include=team')).toEqual([
      { name: 'User 1', team: { id: 1, name: 'Köln' } },
    ]);
  });

  it("keeps the client's omit and extensions at any depth, and stops at the limit", async () => {
    const { text, body } = await app.get('/one?include=team.users');
    expect([body.data.id, body.data.team.users.length, text.includes('secret')]).toEqual([
      2,
      2,
      false,
    ]);
    expect((await app.get('/users?include=team.users')).status).toBe(422);
  });

  it('includes a relation whose list an extension has replaced, and sends its rows', async () => {
    const findMany = async ({ args, query }: any) =>
      (await query(args)).map((team: any) =>
        team.users ? { ...team, users: new Set(team.users) } : team,
      );
    const { team } = plain.$extends({ query: { team: { findMany } } });
    const teams = await listApp({}, () => fromPrisma(team), { transformer: Teams });
    const [{ users }] = await teams.data('/page?include=users');
    expect(users.map(({ name }: any) => name)).toEqual(['User 1', 'User 2']);
  });

  it.each([
    ['q=50%25', 'q must not have % or _'],
    ['sort=name,team.name', 'sort must name a field of an optional relation first'],
  ])('refuses ?%s, which it cannot do on SQLite', async (query, message) => {
    expect(await app.get(`/users?${query}`)).toMatchObject({
      status: 422,
      text: expect.stringContaining(message),
    });
  });

  it.each([
    ['users?sort=hash&per_page=1', 'Prisma omits "hash"'],
    ['limited', 'has no option "take"'],
    ['client', 'such as prisma.order'],
  ])('fails /%s with the reason', async (path, reason) => {
    expect((await app.get(`/${path}`)).status).toBe(500);
    expect(logs.errors).toEqual([expect.stringContaining(reason)]);
  });
});

it("types its arguments and its row as the client's model does", () => {
  const source = `
    import { fromPrisma } from 'nest-api-response/prisma';
    import type { PrismaClient } from ${JSON.stringify(clientFolders[0])};
    declare const prisma: PrismaClient;
    const source = fromPrisma(prisma.user, { where: { team: { name: 'a' } }, include: { team: true } });
    export const name: Promise<string> = source.one().then((user) => user.name);
    // @ts-expect-error
    fromPrisma(prisma.user, { where: { nmae: 'a' } });
    // @ts-expect-error
    fromPrisma(prisma.user, { take: 1 });`;
  expect(typeErrorsOf({ 'prisma-types.ts': source })).toEqual([]);
});

it('exports and includes by an id that the client omits, and never sends it', async () => {
  const secretive = await openPrisma('sqlite', MODELS, sqliteDatabase('secretive').adapter, {
    omit: { user: { id: true } },
  });
  await secretive.$executeRawUnsafe("CREATE TABLE Team AS SELECT 1 AS id, 'Köln' AS name");
  await secretive.$executeRawUnsafe(
    'CREATE TABLE User (id integer PRIMARY KEY, name text, hash text, pin text, teamId integer)',
  );
  await secretive.user.createMany({
    data: range(150).map((id) => ({ id, name: `${999 - id}`, hash: '', pin: '', teamId: 1 })),
  });
  const app = await listApp({ key: 'name' }, () => fromPrisma(secretive.user), {
    transformer: Users,
  });
  expect(await app.rows('include=team')).toEqual(
    await secretive.user.findMany({ orderBy: { name: 'asc' }, include: { team: true } }),
  );
});
