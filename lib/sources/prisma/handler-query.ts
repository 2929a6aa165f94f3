import type { ListCondition } from '../../lists/source/list-source';
import type { ListRouteInfo, RowKey } from '../../lists/source/orm-source';
import type { Dictionary } from '../../values/dictionary';
import type { ModelClient } from './client';
import { SchemaModel } from './prisma-model';
import { type RowShape, WidenedSelection } from './selection';
import { createKeyReader } from './stored-values';
import { compileWhere } from './where/where';
import { narrowWhere, type PrismaWhere } from './where/where-logic';

interface HandlerArgs extends RowShape {
  where?: Dictionary;
  orderBy?: unknown;
}

/** The model and the arguments that a handler has given to `fromPrisma()`. */
export class PrismaQuery {
  readonly model: SchemaModel;
  /** The paths that tell rows apart: the model's unique fields, or the list's `key` where it has none. */
  readonly rowKey: readonly string[];
  readonly readKey: (row: unknown) => RowKey | undefined;
  private readonly nullChecks = new Map<string, Promise<void>>();

  constructor(
    readonly client: ModelClient,
    readonly args: HandlerArgs,
    /** Undefined for `one()` and `take()`, which run without a `@List()` route. */
    route?: ListRouteInfo,
  ) {
    this.model = new SchemaModel(client.schema, client.model, args, route);
    this.rowKey = client.model.uniqueKey.length > 0 ? client.model.uniqueKey : (route?.key ?? []);
    this.readKey = createKeyReader(this.rowKey);
  }

  /** The arguments that select only the key. */
  get keyShape(): RowShape {
    return new WidenedSelection({ select: {} }, this.rowKey).shape;
  }

  get keyOrder(): unknown[] {
    return this.rowKey.map((path) => nestAtPath(path, 'asc'));
  }

  /** Builds the handler's `where`, narrowed by a condition. */
  async where(condition: ListCondition): Promise<PrismaWhere> {
    return narrowWhere(this.args.where, await this.compile(condition));
  }

  /** Compiles a condition without the handler's `where`, on the handler's model or on another. */
  async compile(condition: ListCondition, model = this.model): Promise<PrismaWhere> {
    const { client } = this;
    if (model === this.model && client.model.isView)
      await this.checkNulls(findNullTestedPaths(condition));
    return compileWhere(condition, { client, model, enumOrders: await client.enumOrders() });
  }

  /** Throws if a view has nulls in a required field. Prisma cannot ask for those, so their rows would be missed. */
  async checkNulls(paths: readonly string[]): Promise<void> {
    for (const path of paths) {
      const { mayHideNulls, isRelated } = this.model.getField(path);
      if (!mayHideNulls || isRelated) continue;
      if (!this.nullChecks.has(path)) this.nullChecks.set(path, this.checkNoNull(path));
      await this.nullChecks.get(path);
    }
  }

  private async checkNoNull(name: string): Promise<void> {
    const { model, schema, findMany } = this.client;
    const orderBy = { [name]: schema.isPostgres ? 'desc' : 'asc' };
    const select = { [name]: true };
    const [row] = await findMany({ where: this.args.where, select, orderBy, take: 1 });
    if (createKeyReader([name])(row ?? {})?.[0] === null)
      throw new TypeError(
        `The view ${model.name} has nulls in "${name}", so rows would be missed. Make that field optional in the Prisma schema.`,
      );
  }
}

function findNullTestedPaths(condition: ListCondition): string[] {
  if ('of' in condition) return condition.of.flatMap(findNullTestedPaths);
  return condition.op === 'null' || condition.op === 'notNull' ? [condition.path] : [];
}

/** Turns the path `a.b` and a value into `{ a: { b: value } }`. */
export function nestAtPath(path: string, value: unknown): unknown {
  return path.split('.').reduceRight((inner, name) => ({ [name]: inner }), value);
}
