import * as fc from 'fast-check';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { Brackets, EntitySchema, NotBrackets } from 'typeorm';
import { DIALECTS, type Engine, openTypeOrm } from '../stores';
import type { Subject } from './differential';
import { FIELD_NAMES } from './fields';
import { keyColumns, type KeyKind } from './library';

export const TYPEORM_SCHEMAS = [
  'integer',
  'pair',
  'binary',
  'time',
  'transformed',
  'view',
] as const;
type SchemaName = (typeof TYPEORM_SCHEMAS)[number];

export function entitiesOf(schema: SchemaName, engine: Engine) {
  const isView = schema === 'view';
  const kind: KeyKind = isView || schema === 'transformed' ? 'integer' : schema;
  const key = keyColumns(kind, engine);
  const id = { type: 'int', primary: true } as const;
  const int = { type: 'int' } as const;
  const name = { type: 'varchar' } as const;
  const deletedAt = {
    name: 'deleted_at',
    type: engine === 'postgres' ? 'timestamp' : 'datetime',
    nullable: true,
    deleteDate: true,
  } as const;
  const json = { sqlite: 'simple-json', postgres: 'jsonb', mysql: 'json' }[DIALECTS[engine]];
  const nested = {
    custom: { type: json, nullable: true },
    labels: { type: json, nullable: true },
    words: { type: 'simple-array', nullable: true },
    list: {
      nullable: true,
      ...(engine === 'postgres' ? { type: 'text', array: true } : { type: json }),
    },
  };
  const toOne = (target: string, column: string, nullable = true) =>
    ({ type: 'many-to-one', target, joinColumn: { name: column }, nullable }) as const;
  const toBook = key.map((column) => ({
    name: `book_${column.name}`,
    referencedColumnName: column.name,
  }));
  // The way back from the entity's value is lost on purpose.
  const transformer = schema === 'transformed' && { from: (no: number) => `b${no}`, to: () => 1 };
  const keyOptions = key.map((column) => [
    column.name,
    {
      type: column.type.replace(/\(.*/, ''),
      primary: !isView,
      transformer: transformer || undefined,
    },
  ]);
  return [
    { name: 'publishers', columns: { id, name, listed: int } },
    {
      name: 'authors',
      columns: { id, name: { ...name, nullable: true }, active: int, deletedAt, ...nested },
    },
    { name: 'tags', columns: { id, name } },
    {
      name: 'reviews',
      tableName: `reviews_${kind}`,
      columns: { id, stars: int, approved: int, deletedAt },
      relations: {
        book: { type: 'many-to-one', target: 'books', joinColumn: toBook },
        reviewer: toOne('authors', 'reviewer_id'),
      },
    },
    {
      name: 'books',
      tableName: isView ? 'books_view' : `books_${kind}`,
      ...(isView && { type: 'view', expression: 'SELECT 1' }),
      columns: {
        ...Object.fromEntries(keyOptions),
        ...(isView && { code: { type: Number } }),
        no: int,
        tenant: int,
        title: name,
        // As with @ViewColumn(), which cannot say that it may be null.
        published: isView ? { type: Number } : { ...int, nullable: true },
        price: {
          ...int,
          name: 'cents',
          transformer: { to: (price: number) => price * 100, from: (cents: number) => cents / 100 },
        },
        score: {
          type: Number,
          virtualProperty: true,
          query: (alias: string) =>
            `SELECT SUM(s.stars * 1000000000.0) FROM reviews_${kind} s WHERE s.book_no = ${alias}.no`,
        },
        deletedAt,
        ...nested,
      },
      relations: {
        publisher: toOne('publishers', 'publisher_id', false),
        author: toOne('authors', 'author_id'),
        reviews: { type: 'one-to-many', target: 'reviews', inverseSide: 'book' },
        tags: {
          type: 'many-to-many',
          target: 'tags',
          joinTable: {
            name: `tagged_${kind}`,
            joinColumns: toBook,
            inverseJoinColumns: [{ name: 'tag_id', referencedColumnName: 'id' }],
          },
        },
      },
    },
  ].map((options) => new EntitySchema<any>(options as any));
}

/** Each relation's alias, and conditions on it. Some name the book too. */
const JOINS = {
  publisher: ['b.publisher', 'publisher.listed > 0', 'publisher.id > b.tenant'],
  author: ['b.author', 'author.active = :yes', "author.name = 'ada' OR author.id > 4"],
  reviews: ['b.reviews', 'reviews.approved = :yes', 'reviews.stars > b.tenant'],
  reviewer: ['reviews.reviewer', 'reviewer.active = :yes', 'reviewer.id > b.tenant + 2'],
  tags: ['b.tags', "tags.name <> 'bo'", 'tags.id > b.tenant'],
};
type Alias = keyof typeof JOINS;

const joinOf = (alias: Alias) => {
  const [, ...conditions] = JOINS[alias];
  const join = fc.record({
    method: fc.constantFrom('leftJoin', 'leftJoin', 'leftJoin', 'innerJoin'),
    isSelected: fc.boolean(),
    on: fc.constantFrom(undefined, ...conditions),
    where: fc.constantFrom(undefined, undefined, undefined, ...conditions),
  });
  return fc.option(join, { freq: 2, nil: undefined });
};

const WHERES: Record<string, (builder: any) => unknown> = {
  none: () => undefined,
  tenant: (builder) => builder.where({ tenant: 1 }),
  or: (builder) => builder.where('b.tenant = 1').orWhere('b.tenant = :other', { other: 3 }),
  not: (builder) => builder.where(new NotBrackets((inner) => inner.where('b.tenant = 2'))),
  nested: (builder) =>
    builder
      .where(new Brackets((inner) => inner.where('b.tenant = 1').orWhere('b.published IS NULL')))
      .andWhere(new Brackets(() => undefined)),
};

const queries = fc.record({
  joins: fc
    .record({
      publisher: joinOf('publisher'),
      author: joinOf('author'),
      reviews: joinOf('reviews'),
      reviewer: joinOf('reviewer'),
      tags: joinOf('tags'),
    })
    // TypeORM nests an inner join within a left one, where it cannot name the book.
    .filter(({ reviewer }) => reviewer?.method !== 'innerJoin' || !reviewer.on?.includes('b.'))
    .map(({ reviewer, ...joins }) => ({
      ...joins,
      reviewer: joins.reviews &&
        reviewer && { ...reviewer, isSelected: reviewer.isSelected && joins.reviews.isSelected },
    })),
  where: fc.constantFrom(...Object.keys(WHERES)),
  withDeleted: fc.boolean(),
  isDistinct: fc.constantFrom(false, false, true),
  isOrderedByReviews: fc.boolean(),
});
type Query = typeof queries extends fc.Arbitrary<infer T> ? T : never;

export async function typeOrmSubject(
  schema: SchemaName,
  engine: Engine,
  options: object,
): Promise<Subject<Query>> {
  const database = await openTypeOrm({ ...options, entities: entitiesOf(schema, engine) });
  const ordersReviews = (query: Query) =>
    query.isOrderedByReviews && !!query.joins.reviews?.isSelected;

  /** `reveals` selects every relation, by the conditions of its join alone. */
  function builderOf(query: Query, reveals = false) {
    const builder: any = database.createQueryBuilder('books', 'b').setParameter('yes', 1);
    builder.addSelect('(b.published % 7) * :factor', 'rank').setParameter('factor', 3);
    if (query.withDeleted) builder.withDeleted();
    if (!reveals) WHERES[query.where](builder);
    for (const [alias, [property]] of Object.entries(JOINS)) {
      const join = query.joins[alias as Alias];
      if (join || reveals) builder[join?.method ?? 'leftJoin'](property, alias, join?.on);
      if (join?.isSelected || reveals) builder.addSelect(alias);
      if (join?.where && !reveals) builder.andWhere(`(${join.where})`);
    }
    if (ordersReviews(query)) builder.orderBy('reviews.stars', 'DESC');
    builder.addOrderBy('b.no', 'DESC');
    if (ordersReviews(query)) builder.addOrderBy('reviews.id');
    return builder.distinct(query.isDistinct);
  }

  const fields = FIELD_NAMES.filter((name) => name !== 'cents');
  return {
    filters: fields,
    sorts: fields,
    summarizes: fields,
    key: schema === 'view' ? 'code' : undefined,
    queries,
    ordersReviews,
    source: (query) => fromTypeOrm(builderOf(query)),
    async allowed(query) {
      const revealed: any[] = await builderOf(query, true).getMany();
      return (await builderOf(query).getMany()).map((book: any) => {
        const related = revealed.find(({ no }) => no === book.no);
        const { publisher, author, reviews, tags } = { ...related, ...book };
        return {
          no: book.no,
          publisher: publisher?.id ?? null,
          author: author?.id ?? null,
          reviews: reviews.map(({ id }: any) => ({
            id,
            reviewer: related.reviews.find((review: any) => review.id === id).reviewer?.id ?? null,
          })),
          tags: tags.map(({ id }: any) => id),
        };
      });
    },
  };
}
