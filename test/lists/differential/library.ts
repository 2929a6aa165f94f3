import * as fc from 'fast-check';
import { DIALECTS, type Engine } from '../stores';

/* A library's rows, and its tables under several kinds of key. */

export const BOOK_COUNT = 240;

const oneOf = <T>(...values: T[]) => fc.constantFrom(...values);
async function generateRows<T>(row: fc.Arbitrary<T>, numRuns: number) {
  const samples = await fc.sample(fc.noBias(row), { seed: numRuns, numRuns });
  return samples.map((each, at) => ({ id: at + 1, ...each }));
}

export const NAMES = ['ada', 'bo', 'cy', 'di'];

/** JSON with values of the right type, of another type, and none. */
const CUSTOM = [
  null,
  {},
  { region: null, size: { kg: null } },
  { region: 7, size: { kg: '2' } },
  { region: ['ada'], size: 2 },
  ...NAMES.flatMap((region) => [2, 10, -1.5].map((kg) => ({ region, size: { kg } }))),
];
const LABELS = [null, [], ['ada'], ['bo', 'ada'], ['cy', 'cy', 'di'], ['di', 'bo', 'ada']];
export const nestedOf = (id: number) => ({
  custom: CUSTOM[(id * 5) % CUSTOM.length] as any,
  labels: LABELS[id % LABELS.length],
});

export const PUBLISHERS = (await generateRows(fc.record({ name: oneOf(...NAMES) }), 6)).map(
  (row) => ({
    ...row,
    listed: row.id % 3,
  }),
);
export const AUTHORS = (await generateRows(fc.record({ name: oneOf(...NAMES, null) }), 9)).map(
  (row) => ({
    ...row,
    active: row.id % 2,
    gone: row.id % 4 === 0,
  }),
);
export const TAGS = NAMES.map((name, at) => ({ id: at + 1, name }));
export const BOOKS = await generateRows(
  fc.record({
    tenant: oneOf(1, 1, 1, 2, 3),
    title: oneOf(...NAMES),
    year: oneOf(1999, 2001, 2026, null),
    cents: oneOf(100, 250, 1000, 4200),
    publisher: fc.integer({ min: 1, max: PUBLISHERS.length }),
    author: fc.option(fc.integer({ min: 1, max: AUTHORS.length })),
    gone: oneOf(true, false, false, false, false, false),
    tags: fc.subarray(TAGS.map(({ id }) => id)),
  }),
  BOOK_COUNT,
);
export const REVIEWS = await generateRows(
  fc.record({
    book: fc.integer({ min: 1, max: BOOK_COUNT }),
    stars: oneOf(1, 2, 3, 4, 5),
    approved: oneOf(0, 1, 1),
    reviewer: fc.option(fc.integer({ min: 1, max: AUTHORS.length })),
    gone: oneOf(true, false, false, false),
  }),
  450,
);

/** The computed column: a sum past 32 bits, and null without reviews. */
export function scoreOf(book: number) {
  const reviews = REVIEWS.filter((review) => review.book === book);
  return reviews.length > 0 ? reviews.reduce((sum, { stars }) => sum + stars * 1e9, 0) : null;
}

export type KeyKind = 'integer' | 'pair' | 'binary' | 'time';
export type KeyColumn = { name: string; type: string; literal: (no: number) => string };

/** Each kind of key rises with a book's `no`, so that one reference serves them all. */
export function keyColumns(kind: KeyKind, engine: Engine): KeyColumn[] {
  const integer = { name: 'id', type: 'int', literal: String };
  const hex = (no: number) => `${no.toString(16).padStart(2, '0')}ff80${'00'.repeat(13)}`;
  return {
    integer: [integer],
    pair: [
      { name: 'shelf', type: 'varchar(20)', literal: (no: number) => `'a"${(no >> 5) + 10},'` },
      { ...integer, literal: (no: number) => String(no % 32) },
    ],
    binary: [
      {
        name: 'id',
        type: { sqlite: 'blob', postgres: 'bytea', mysql: 'binary(16)' }[DIALECTS[engine]],
        literal: (no: number) => (engine === 'postgres' ? `'\\x${hex(no)}'` : `X'${hex(no)}'`),
      },
    ],
    time: [
      integer,
      {
        name: 'at',
        type: { sqlite: 'datetime', postgres: 'timestamptz', mysql: 'datetime(6)' }[
          DIALECTS[engine]
        ],
        literal: (no: number) => `'2026-01-01 10:00:00.${100001 + no * 10}'`,
      },
    ],
  }[kind];
}

/** Makes the tables for each kind of key, and a view whose key `code` is null in its last row. */
export async function fillLibrary(engine: Engine, run: (sql: string) => Promise<unknown>) {
  const deletedAt = `deleted_at ${engine === 'postgres' ? 'timestamp' : 'datetime'}`;
  const when = (gone: boolean) => (gone ? "'2026-01-01 00:00:00'" : null);
  const text = (value: string | null) => value && `'${value}'`;
  const isPostgres = engine === 'postgres';
  const json = isPostgres ? 'jsonb' : 'json';
  // The labels three times: as JSON, as text with commas, and as the database's own array if it has one.
  const nestedColumns = `custom ${json}, labels ${json}, words text, list ${isPostgres ? 'text[]' : json}`;
  const nested = (id: number) => {
    const { custom, labels } = nestedOf(id);
    const list = labels && (isPostgres ? `{${labels.join()}}` : JSON.stringify(labels));
    const texts = [custom, labels].map((value) => value && JSON.stringify(value));
    return [...texts, labels?.join() ?? null, list].map((it) => (it === null ? it : `'${it}'`));
  };
  const table = async (name: string, columns: string, rows: unknown[][]) => {
    await run(`CREATE TABLE ${name} (${columns})`);
    // Not in the key's order, which a missing ORDER BY would get for free.
    const values = rows.toReversed().map((row) => `(${row.map(String).join()})`);
    await run(`INSERT INTO ${name} VALUES ${values.join()}`);
  };
  await table(
    'publishers',
    'id int PRIMARY KEY, name varchar(20) NOT NULL, listed int NOT NULL',
    PUBLISHERS.map(({ id, name, listed }) => [id, text(name), listed]),
  );
  await table(
    'authors',
    `id int PRIMARY KEY, name varchar(20), active int NOT NULL, ${deletedAt}, ${nestedColumns}`,
    AUTHORS.map(({ id, name, active, gone }) => [
      id,
      text(name),
      active,
      when(gone),
      ...nested(id),
    ]),
  );
  await table(
    'tags',
    'id int PRIMARY KEY, name varchar(20) NOT NULL',
    TAGS.map(({ id, name }) => [id, text(name)]),
  );
  for (const kind of ['integer', 'pair', 'binary', 'time'] as const) {
    const key = keyColumns(kind, engine);
    const declared = (prefix: string) => key.map(({ name, type }) => `${prefix}${name} ${type}`);
    const keyOf = (no: number) => key.map(({ literal }) => literal(no));
    await table(
      `books_${kind}`,
      `${declared('').join()}, no int NOT NULL, tenant int NOT NULL, title varchar(20) NOT NULL, published int, cents int NOT NULL,
       publisher_id int NOT NULL, author_id int, ${deletedAt}, ${nestedColumns}, PRIMARY KEY (${key.map(({ name }) => name).join()})`,
      BOOKS.map(({ id, tenant, title, year, cents, publisher, author, gone }) => [
        ...keyOf(id),
        id,
        tenant,
        text(title),
        year,
        cents,
        publisher,
        author,
        when(gone),
        ...nested(id),
      ]),
    );
    await table(
      `reviews_${kind}`,
      `id int PRIMARY KEY, ${declared('book_').join()}, book_no int NOT NULL, stars int NOT NULL, approved int NOT NULL, reviewer_id int, ${deletedAt}`,
      REVIEWS.map(({ id, book, stars, approved, reviewer, gone }) => [
        id,
        ...keyOf(book),
        book,
        stars,
        approved,
        reviewer,
        when(gone),
      ]),
    );
    await table(
      `tagged_${kind}`,
      `${declared('book_').join()}, tag_id int`,
      BOOKS.flatMap(({ id, tags }) => tags.map((tag) => [...keyOf(id), tag])),
    );
    const link = key.map(({ name }) => `book_${name}`).join();
    await run(`CREATE INDEX by_book_${kind} ON reviews_${kind} (${link})`);
    await run(`CREATE INDEX by_no_${kind} ON reviews_${kind} (book_no)`);
    await run(`CREATE INDEX by_tagged_${kind} ON tagged_${kind} (${link})`);
  }
  // Prisma maps no two models to one table.
  for (const name of ['books', 'reviews'])
    await run(`CREATE VIEW ${name}_unique AS SELECT * FROM ${name}_pair`);
  await run(
    `CREATE VIEW books_view AS SELECT NULLIF(no, ${BOOK_COUNT}) AS code, id, no, tenant, title, published + 0 AS published,
     cents, publisher_id, author_id, deleted_at, custom, labels, words, list FROM books_integer`,
  );
}
