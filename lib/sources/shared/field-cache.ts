import type { ListRouteInfo } from '../../lists/source/orm-source';

/** Keeps the descriptions of fields, since making them anew for each request would cost a tenth of a page's time. */
export class FieldCache<Field> {
  private readonly routes = new WeakMap<ListRouteInfo, WeakMap<object, Map<string, Field>>>();

  /** `describe` may depend only on the route, on `origin`, such as a schema, and on what `name` says. No client chooses that. */
  get(
    route: ListRouteInfo | undefined,
    origin: object,
    name: string,
    describe: () => Field,
  ): Field {
    if (!route) return describe();
    const origins = this.routes.getOrInsertComputed(route, () => new WeakMap());
    return origins
      .getOrInsertComputed(origin, () => new Map<string, Field>())
      .getOrInsertComputed(name, describe);
  }
}
