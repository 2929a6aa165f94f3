import { requireInternal } from '../core/checks/require-internal';

type PayloadHook = 'preSerialization' | 'onSend';

export interface FastifyRoute extends Partial<Record<PayloadHook, unknown>> {
  method: unknown;
  url: string;
  schema?: { response?: unknown };
}

/** Finds one of the symbols under which Fastify keeps its internals, and which it does not export. */
export function findFastifySymbol(app: object, description: string): symbol {
  const found = Object.getOwnPropertySymbols(app).find((key) => key.description === description);
  return requireInternal(found, `Fastify's symbol "${description}"`);
}

/** Reads and changes the hook lists of a Fastify app. */
export class FastifyHooks {
  readonly routes: FastifyRoute[] = [];
  private readonly isUsed: Partial<Record<PayloadHook, boolean>> = {};

  constructor(private readonly app: object) {}

  /** Puts an `onRequest` hook before Nest's middleware hook, which predates every module. `addHook` only appends. */
  addFirst(hook: Function): void {
    this.getHooks('onRequest').unshift(hook);
  }

  /** Call this only during a request: the answer is cached, and until then the app may add hooks. */
  has(name: PayloadHook): boolean {
    return (this.isUsed[name] ??=
      this.getHooks(name).length > 0 ||
      // Fastify gives each HEAD route a hook of its own, which drops the body.
      this.routes.some((route) => route[name] !== undefined && route.method !== 'HEAD'));
  }

  private getHooks(name: PayloadHook | 'onRequest'): Function[] {
    const hooks = Reflect.get(this.app, findFastifySymbol(this.app, 'fastify.hooks')) as object;
    return Reflect.get(hooks, name) as Function[];
  }
}
