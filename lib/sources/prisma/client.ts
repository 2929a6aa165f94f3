import { describeValue } from '../../core/checks/option-rules';
import type { Dictionary } from '../../values/dictionary';
import { endedTransactionError } from '../shared/ended-transaction';
import { type ModelBlock, PrismaSchema } from './schema';
import type { RowShape } from './selection';

/** One model of a Prisma client, with its schema and the queries that a source runs on it. */
export interface ModelClient {
  readonly schema: PrismaSchema;
  readonly model: ModelBlock;
  /** Whether the client may have extensions, which can change any query and any result. */
  readonly mayBeExtended: boolean;
  readonly isInTransaction: boolean;
  /** The client's own `omit` for the model. */
  readonly omitted: Dictionary | undefined;
  readonly findMany: (args: object) => Promise<Dictionary[]>;
  count(args: object): Promise<number>;
  aggregate(args: object): Promise<Record<string, Dictionary | undefined>>;
  groupBy(args: object): Promise<Dictionary[]>;
  /** The reference by which a `where` compares with a field of any model. */
  referToField(model: string, field: string): unknown;
  enumOrders(): Promise<ReadonlyMap<string, readonly string[]>>;
}

interface ModelDelegate extends Pick<ModelClient, 'findMany' | 'count' | 'aggregate' | 'groupBy'> {
  $name?: string;
  fields: Dictionary;
  /** The client without its last extension. */
  $parent?: Dictionary & {
    _globalOmit?: Record<string, Dictionary | undefined>;
    _engineConfig?: { inlineSchema?: string };
    $queryRawUnsafe(sql: string): Promise<{ name: string; label: string }[]>;
  };
}

const PROVIDERS = ['postgresql', 'postgres', 'mysql', 'sqlite'];

const ENUM_LABELS = `SELECT t.typname::text AS name, e.enumlabel::text AS label
  FROM pg_enum e JOIN pg_type t ON t.oid = e.enumtypid ORDER BY pg_type_is_visible(t.oid) DESC, t.oid, e.enumsortorder`;

interface SchemaCache {
  readonly schema: PrismaSchema;
  enumOrders?: ReadonlyMap<string, readonly string[]>;
}

const schemaCaches = new WeakMap<object, SchemaCache>();

export function inspectModel(value: unknown): ModelClient {
  const delegate = (value ?? {}) as ModelDelegate;
  const { $name: name, $parent: parent } = delegate;
  if (!name || !parent)
    throw new TypeError(
      `fromPrisma() got ${describeValue(value)}. Give it a model of a Prisma client, such as prisma.order.`,
    );
  const config = parent._engineConfig;
  if (!config?.inlineSchema)
    throw new TypeError(
      "fromPrisma() needs the client's schema, which this version of Prisma keeps elsewhere. It is tested with Prisma 7.",
    );
  const { inlineSchema } = config;
  const cache = schemaCaches.getOrInsertComputed(config, () => ({
    schema: new PrismaSchema(inlineSchema),
  }));
  const { schema } = cache;
  const model = schema.models.get(name);
  if (!model || !PROVIDERS.includes(schema.provider))
    throw new TypeError(
      `fromPrisma() works on PostgreSQL, MySQL, MariaDB and SQLite, not on the ${name} of "${schema.provider}". Extend ListSource for it.`,
    );
  const property = toPropertyName(name);
  const isInTransaction = typeof parent.$connect !== 'function';
  return {
    schema,
    model,
    // A transaction creates its models anew on each access, so it always counts as extended.
    mayBeExtended: parent[property] !== delegate,
    omitted: parent._globalOmit?.[property],
    isInTransaction,
    findMany: (args) =>
      runExplained(async () => {
        const rows = await delegate.findMany(args);
        // Each relation is a statement of its own, and the transaction may have ended between two. If so, this throws.
        if (isInTransaction && readsRelations(schema, model, args))
          await parent.$queryRawUnsafe('SELECT 1');
        return rows;
      }),
    count: (args) => runExplained(() => delegate.count(args)),
    aggregate: (args) => runExplained(() => delegate.aggregate(args)),
    groupBy: (args) => runExplained(() => delegate.groupBy(args)),
    referToField: (owner, field) => (parent[toPropertyName(owner)] as ModelDelegate).fields[field],
    enumOrders: async () =>
      (cache.enumOrders ??= await runExplained(() => readEnumOrders(schema, parent))),
  };
}

function toPropertyName(model: string): string {
  return model.replace(/^./, (first) => first.toLowerCase());
}

function readsRelations(
  schema: PrismaSchema,
  model: ModelBlock,
  { select, include }: RowShape,
): boolean {
  return Object.entries(select ?? include ?? {}).some(
    ([name, selected]) => selected && schema.models.has(model.members.get(name)?.type ?? ''),
  );
}

/** Runs a query, and rethrows the Prisma errors that have a remedy with a message that names it. */
async function runExplained<T>(query: () => Promise<T>): Promise<T> {
  try {
    return await query();
  } catch (cause) {
    const { code, message } = (cause ?? {}) as { code?: unknown; message?: unknown };
    if (code === 'P2028' && !/Unable to start/.test(String(message)))
      throw endedTransactionError('fromPrisma()', cause);
    if (!/nondeterministic collations are not supported/.test(String(message))) throw cause;
    throw new TypeError(
      'Prisma cannot look for text in a column with a nondeterministic collation. Search a generated column that has the same text under another collation.',
      { cause },
    );
  }
}

/**
 * Reads the order in which the database sorts each enum. On PostgreSQL, a value that a migration has added comes last,
 * wherever the schema has it.
 */
async function readEnumOrders(
  { enums, provider, isPostgres }: PrismaSchema,
  parent: NonNullable<ModelDelegate['$parent']>,
): Promise<Map<string, string[]>> {
  const labels = isPostgres && enums.size > 0 ? await parent.$queryRawUnsafe(ENUM_LABELS) : [];
  return new Map(
    [...enums].map(([name, { databaseName, values }]) => {
      const stored = labels.filter((row) => row.name === databaseName).map(({ label }) => label);
      const declared = provider === 'sqlite' ? [...values.keys()].sort() : [...values.keys()];
      return [
        name,
        [...new Set([...stored, ...declared])].flatMap((label) => values.get(label) ?? []),
      ];
    }),
  );
}
