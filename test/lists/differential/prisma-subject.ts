import * as fc from 'fast-check';
import { fromPrisma } from 'nest-api-response/prisma';
import { type Engine, openPrisma, PROVIDERS } from '../stores';
import type { Subject } from './differential';
import { FIELD_NAMES } from './fields';

/** For each schema: its table, its key's fields, what makes them unique, and a review's link to them. */
const SCHEMAS = {
  Integer: { table: 'integer', fields: { id: 'Int' }, unique: '@@id([id])' },
  Pair: { table: 'pair', fields: { shelf: 'String', id: 'Int' }, unique: '@@id([shelf, id])' },
  Unique: {
    table: 'unique',
    fields: { shelf: 'String', id: 'Int' },
    unique: '@@unique([shelf, id])',
  },
  Binary: { table: 'binary', fields: { id: 'Bytes' }, unique: '@@id([id])' },
};
type SchemaName = keyof typeof SCHEMAS;
export const PRISMA_SCHEMAS = Object.keys(SCHEMAS) as SchemaName[];

const nestedFields = (engine: Engine) => `custom Json?
      labels Json?
      list ${engine === 'postgres' ? 'String[]' : 'Json?'}`;

function modelsOf(name: SchemaName, engine: Engine) {
  const { table, fields, unique } = SCHEMAS[name];
  const lines = (prefix: string) =>
    Object.entries(fields).map(([field, type]) => `${prefix}${field} ${type}`);
  const names = (prefix: string) => Object.keys(fields).map((field) => prefix + field);
  return `
    model Book${name} {
      ${lines('').join('\n')}
      no Int
      tenant Int
      title String
      published Int?
      cents Int
      ${nestedFields(engine)}
      publisher_id Int
      publisher Publisher @relation(fields: [publisher_id], references: [id])
      author_id Int?
      author Author? @relation(fields: [author_id], references: [id])
      reviews Review${name}[]
      ${unique}
      @@map("books_${table}")
    }
    model Review${name} {
      id Int @id
      ${lines('book_').join('\n')}
      book Book${name} @relation(fields: [${names('book_').join()}], references: [${names('').join()}])
      stars Int
      approved Int
      reviewer_id Int?
      reviewer Author? @relation(fields: [reviewer_id], references: [id])
      @@map("reviews_${table}")
    }`;
}

export function openPrismaLibrary(engine: Engine, adapter: unknown) {
  const lists = (...models: string[]) =>
    models.flatMap((model) => PRISMA_SCHEMAS.map((name) => `of${model}${name} ${model}${name}[]`));
  const models = `
    ${PRISMA_SCHEMAS.map((name) => modelsOf(name, engine)).join('\n')}
    model Publisher {
      id Int @id
      name String
      ${lists('Book').join('\n')}
      @@map("publishers")
    }
    model Author {
      id Int @id
      name String?
      active Int
      ${nestedFields(engine)}
      ${lists('Book', 'Review').join('\n')}
      @@map("authors")
    }`;
  return openPrisma(PROVIDERS[engine], models, adapter);
}

/** Conditions with empty and nested `AND`, `OR` and `NOT`, each of which Prisma reads in its own way. */
function wheresOf(...leaves: object[]) {
  const { where } = fc.letrec<{ where: object }>((tie) => {
    const list = fc.array(tie('where'), { maxLength: 2 });
    const member = fc.oneof(
      { maxDepth: 2 },
      { weight: 4, arbitrary: fc.constantFrom({}, ...leaves) },
      fc.record({ OR: list }),
      fc.record({ AND: fc.oneof(list, tie('where')) }),
      fc.record({ NOT: fc.oneof(list, tie('where')) }),
    );
    return {
      where: fc.array(member, { maxLength: 2 }).map((parts) => Object.assign({}, ...parts)),
    };
  });
  const rare = fc.constantFrom({ OR: [] }, { NOT: { OR: [] } }, { AND: { OR: [] } });
  return fc.oneof(
    { weight: 3, arbitrary: fc.constantFrom(...leaves) },
    { weight: 5, arbitrary: where },
    rare,
  );
}

const narrowed = (args: any) => ({ ...args, where: { ...args.where, tenant: { not: 2 } } });
const everywhere = (operations: object) => ({ query: { $allModels: operations } });
const computed = (model: string, field: string, compute: (row: any) => unknown) => ({
  result: { [model]: { [field]: { needs: { [field]: true }, compute } } },
});
const EXTENSIONS: Record<string, (model: string) => object | undefined> = {
  none: () => undefined,
  everyOperation: () =>
    everywhere({ $allOperations: ({ args, query }: any) => query(narrowed(args)) }),
  findManyOnly: () => everywhere({ findMany: ({ args, query }: any) => query(narrowed(args)) }),
  cappedTake: () =>
    everywhere({
      findMany: ({ args, query }: any) => query({ ...args, take: Math.min(args.take ?? 40, 40) }),
    }),
  changedField: (model) => computed(model, 'cents', ({ cents }) => cents / 100),
  changedKey: (model) => computed(model, 'id', () => 1),
};

const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { freq: 2, nil: undefined });
const ofAuthor = maybe(
  fc.record({ where: maybe(wheresOf({ active: 1 }, { name: { not: 'ada' } })) }),
);
const queries = fc.record({
  where: wheresOf(
    { tenant: 1 },
    { published: { not: 2001 } },
    { reviews: { some: { approved: 1 } } },
  ),
  author: ofAuthor,
  reviews: maybe(
    fc.record({
      where: maybe(wheresOf({ approved: 1 }, { stars: { gt: 1 } })),
      reviewer: ofAuthor,
      orderBy: maybe(fc.constant([{ stars: 'desc' }, { id: 'asc' }])),
    }),
  ),
  shape: fc.constantFrom('include', 'select', 'omit'),
  extension: fc.constantFrom('none', ...Object.keys(EXTENSIONS)),
});
type Query = typeof queries extends fc.Arbitrary<infer T> ? T : never;

export function prismaSubject(schema: SchemaName, engine: Engine, prisma: any): Subject<Query> {
  const name = `book${schema}`;
  const modelWith = (extension: string) => {
    const definition = EXTENSIONS[extension](name);
    return (definition ? prisma.$extends(definition) : prisma)[name];
  };

  /** `reveals` includes every relation that the query does not. */
  function argsOf({ where, author, reviews, shape }: Query, reveals = false) {
    const { reviewer, ...ofReviews } = reviews ?? {};
    const relations = {
      publisher: reveals,
      author: author ?? reveals,
      reviews: (!!reviews || reveals) && {
        ...ofReviews,
        include: { reviewer: reviewer ?? reveals },
      },
    };
    const fields = {
      include: { include: relations },
      select: { select: { no: true, ...relations } },
      omit: { omit: { id: true, cents: true }, include: relations },
    };
    return { where, orderBy: { no: 'desc' }, ...fields[shape] };
  }

  const lacking = engine === 'sqlite' ? /labels|list/ : /^$/;
  return {
    filters: FIELD_NAMES.filter(
      (field) => !/price|score|tags|words|rank|_count/.test(field) && !lacking.test(field),
    ),
    sorts: ['title', 'published', 'cents', 'publisher.name', 'author.name'],
    summarizes: ['title', 'published', 'cents'],
    // Prisma cannot walk a cursor by bytes.
    key: { Integer: undefined, Pair: undefined, Unique: ['shelf', 'id'], Binary: 'no' }[schema],
    queries,
    refuses: /optional relation first|must compare \S+ only with/,
    fails: /An extension gives findMany other rows|Prisma would count the rows of reviews/,
    ordersReviews: ({ reviews }) => !!reviews?.orderBy,
    source: (query) => fromPrisma(modelWith(query.extension), argsOf(query)),
    async allowed(query) {
      // A cap on each query is no condition on the rows.
      const model = modelWith(query.extension === 'cappedTake' ? 'none' : query.extension);
      return (await model.findMany(argsOf(query, true))).map((book: any) => ({
        no: book.no,
        publisher: book.publisher.id,
        author: book.author?.id ?? null,
        reviews: book.reviews.map(({ id, reviewer }: any) => ({
          id,
          reviewer: reviewer?.id ?? null,
        })),
        tags: [],
      }));
    },
  };
}
