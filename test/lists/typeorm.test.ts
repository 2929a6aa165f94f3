import { Formats, List, RawResponse, TransformService, UseTransformer } from 'nest-api-response';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import * as orm from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { logs, serve } from '../support/app';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';
import { openTypeOrm, SQLITE } from './stores';

class Address {
  @orm.Column('text') city!: string;
}

@orm.Entity()
class Tag {
  @orm.PrimaryColumn('int') id!: number;
  @orm.Column('text') name!: string;
  @orm.DeleteDateColumn({ type: 'datetime' }) deletedAt?: Date;
}

@orm.Entity()
class Author {
  @orm.PrimaryColumn('int') id!: number;
  @orm.Column('text') name!: string;
  @orm.Column('text', { select: false, default: 'secret' }) hash!: string;
  @orm.Column(() => Address) address!: Address;
  @orm.DeleteDateColumn({ type: 'datetime' }) deletedAt?: Date;
}

@orm.Entity()
class Post {
  @orm.PrimaryColumn('int') id!: number;
  @orm.Column('int', {
    transformer: { to: (price: number) => price * 100, from: (cents: number) => cents / 100 },
  })
  price!: number;
  @orm.Column('text', { select: false, default: 'secret' }) draft!: string;
  @orm.CreateDateColumn({ type: 'datetime' }) createdAt!: Date;
  @orm.VirtualColumn('int', { query: (alias) => `SELECT ${alias}.id * -1` }) rank!: number;
  @orm.DeleteDateColumn({ type: 'datetime' }) deletedAt?: Date;
  @orm.ManyToOne(() => Author, { nullable: false }) author: Author | null = null;
  @orm.ManyToMany(() => Tag) @orm.JoinTable() tags?: Tag[];
}

const database = await openTypeOrm({
  ...SQLITE,
  entities: [Post, Author, Tag],
  synchronize: true,
});
const deletedAt = new Date();
const tags = await database.manager.save(Tag, [
  { id: 1, name: 'open' },
  { id: 2, name: 'inner' },
  { id: 3, name: 'gone', deletedAt },
]);
const authors = await database.manager.save(Author, [
  { id: 1, name: 'Ada', address: { city: 'Oslo' } },
  { id: 2, name: 'Gone', address: { city: 'Bonn' }, deletedAt },
]);
await database.manager.save(Post, [
  { id: 1, price: 2.5, author: authors[0], tags },
  { id: 2, price: 30, author: authors[1], tags: [tags[1]] },
  { id: 3, price: 1, author: authors[0], tags, deletedAt },
]);
await database.query("UPDATE post SET createdAt = '2026-03-31 00:00:00'");

const same = (row: unknown) => row;
class Posts {
  relations = {
    author: { transformer: () => same },
    tags: { transformer: () => (tag: Tag) => tag.name },
  };
  transform = ({ id }: Post) => ({ id });
}

const posts = () => database.createQueryBuilder(Post, 'p');
const shared = posts().where('p.id = 1').orWhere('p.id > 1').orderBy('p.id', 'DESC');
const listed = List({
  sort: ['author.name', 'price', 'rank', 'draft'],
  filter: {
    price: 'decimal',
    rank: 'integer',
    createdAt: 'datetime',
    'author.name': 'text',
    'author.address.city': 'text',
    'tags.name': 'text',
  },
});
const transformed = UseTransformer(Posts);

describe('fromTypeOrm()', () => {
  const app = serve('express', {
    options: { limits: { includedObjects: 5 } },
    controllers: [
      routes(
        {
          posts: [listed, transformed, () => fromTypeOrm(shared)],
          whole: [listed, () => fromTypeOrm(database.getRepository(Post))],
          joined: [
            listed,
            transformed,
            () =>
              fromTypeOrm(
                posts().leftJoinAndSelect('p.tags', 't', 't.name = :name', { name: 'open' }),
              ),
          ],
          bin: [listed, transformed, () => fromTypeOrm(posts().withDeleted())],
          last: [transformed, () => fromTypeOrm(shared).one()],
          none: () => fromTypeOrm(posts().where('1 = 0')).one(),
          unknown: [List({ filter: { 'author.nmae': 'text' } }), () => fromTypeOrm(shared)],
          many: [List({ sort: ['tags.name'] }), () => fromTypeOrm(shared)],
          mistyped: [List({ filter: { 'author.name': 'integer' } }), () => fromTypeOrm(shared)],
          limited: [listed, () => fromTypeOrm(posts().take(1))],
          unlisted: () => fromTypeOrm(shared),
          nested: () => ({ source: fromTypeOrm(shared) }),
          raw: [RawResponse(), () => fromTypeOrm(shared)],
        },
        Formats('json', 'csv'),
      ),
    ],
  });

  it.each([
    ['posts', [1, 2]],
    ['posts?sort=-author.name', [2, 1]],
    ['posts?sort=rank', [2, 1]],
    ['posts?filter[rank][lt]=-1', [2]],
    ['posts?filter[price][lt]=3', [1]],
    ['posts?filter[createdAt][gte]=2026-03-31&filter[createdAt][lte]=2026-03-31T00:00', [1, 2]],
    ['posts?filter[author.address.city]=Oslo', [1]],
    ['posts?filter[author.name]=Gone', []],
    ['posts?filter[author.name][null]=true', [2]],
    ['posts?filter[tags.name][in]=open,inner', [1, 2]],
    ['posts?filter[tags.name]=gone', []],
    ['joined?filter[tags.name]=inner', []],
    ['joined?filter[tags.name]=open', [1]],
    ['bin?filter[tags.name]=gone', [1, 3]],
  ])('gives /%s the rows %j, and counts them', async (path, ids) => {
    const { data, meta } = (await app.get(`/${path}`)).body;
    expect([data.map(({ id }: Post) => id), meta.pagination.total]).toEqual([ids, ids.length]);
  });

  it('includes no soft-deleted row, no hidden column, and nothing past a join of the handler', async () => {
    expect(await app.data('/posts?include=author,tags')).toEqual([
      {
        id: 1,
        author: { id: 1, name: 'Ada', address: { city: 'Oslo' }, deletedAt: null },
        tags: ['open', 'inner'],
      },
      { id: 2, author: null, tags: ['inner'] },
    ]);
    expect(await app.data('/joined?include=tags')).toEqual([
      { id: 1, tags: ['open'] },
      { id: 2, tags: [] },
    ]);
    expect(await app.data('/bin?include=tags&filter[rank]=-3')).toEqual([
      { id: 3, tags: ['open', 'inner', 'gone'] },
    ]);
    const { text } = await app.get('/whole.csv?sort=draft');
    expect(text).not.toContain('secret');
    expect(readCsv(text, { columns: true })).toMatchObject([
      { id: '1', price: '2.5' },
      { id: '2', price: '30' },
    ]);
    expect((await app.get('/bin?include=tags,author')).status).toBe(422);
  });

  it('runs one query for each relation, and leaves the builder as it was', async () => {
    const before = shared.getQueryAndParameters();
    using log = vi.spyOn(database.logger, 'logQuery');
    expect(
      await app.data('/posts?include=author,tags&sort=author.name&filter[tags.name][ne]=a'),
    ).toHaveLength(2);
    expect([log.mock.calls.length, shared.getQueryAndParameters()]).toEqual([3, before]);
  });

  it("gives one row in the builder's own order, with its includes, or a 404", async () => {
    expect(await app.data('/last?include=tags')).toEqual({ id: 2, tags: ['inner'] });
    expect((await app.get('/none')).status).toBe(404);
    const post = await fromTypeOrm(shared).one();
    expect(await app.nest.get(TransformService).transform(post, Posts, { with: ['tags'] })).toEqual(
      { id: 2, tags: ['inner'] },
    );
  });

  it.each([
    ['unknown', 'ThingsController.unknown: @List() names "author.nmae", which is not a field'],
    ['many', 'ThingsController.many: @List() sorts by "tags.name", of which a row has many'],
    ['mistyped', '"author.name" is integer, but it is stored as text'],
    ['limited', 'takes no builder with take'],
    ['unlisted', 'Return it from a route with @List()'],
    ['nested', 'Return it from a route with @List()'],
    ['raw', 'Return it from a route with @List()'],
  ])('fails /%s at its first use, with the reason', async (path, reason) => {
    expect((await app.get(`/${path}`)).status).toBe(500);
    expect(logs.errors).toEqual([expect.stringContaining(reason)]);
  });
});
