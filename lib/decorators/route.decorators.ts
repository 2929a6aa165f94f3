import type { HttpException } from '@nestjs/common';
import { restrictClass, type Restrictions } from '../core/access/restrictions';
import type { ViewType } from '../core/schemas/view';
import type { Envelope, EnvelopeChooser } from '../envelope/envelope';
import type { FormatChoice } from '../formats/renderer';
import type { ColumnDefinition } from '../formats/table/column';
import type { ListDeclaration } from '../lists/query/list-declaration';
import type { DeprecationOptions, HttpCacheOptions } from '../routes/route-headers';
import { type RouteDecorator, routeDecorator } from '../routes/route-metadata';
import type { Class } from '../values/class';

/** Leaves a route's successes and errors as Nest sends them. `false` exempts a method of a raw controller. */
export function RawResponse(raw = true): RouteDecorator {
  return routeDecorator({ raw });
}

/** The success message: a text, or an i18n key. */
export function ResponseMessage(message: string): RouteDecorator {
  return routeDecorator({ message });
}

/**
 * The formats that a route offers. The first is the default.
 * @example @Formats('json', { format: 'csv', filename: 'cities' })
 */
export function Formats(...formats: FormatChoice[]): RouteDecorator {
  return routeDecorator({ formats });
}

/**
 * Sets the route's envelope, which also applies to its guards' errors.
 * @example @UseEnvelope(envelopes.problemDetails)
 */
export function UseEnvelope(envelope: Envelope | EnvelopeChooser): RouteDecorator {
  return routeDecorator({ envelope });
}

/**
 * Renames the data's key in the envelope.
 * @example @DataKey('user')
 */
export function DataKey(dataKey: string): RouteDecorator {
  return routeDecorator({ dataKey });
}

/**
 * Sets `Cache-Control` and a weak `ETag`, and answers 304.
 * @example @HttpCache({ maxAge: 60, public: true })
 */
export function HttpCache(httpCache: HttpCacheOptions): RouteDecorator {
  return routeDecorator({ httpCache });
}

/**
 * Sets `Deprecation`, `Sunset`, `Link` and `meta.deprecated`.
 * @example @Deprecated({ since: '2026-01-01', sunset: '2027-01-01' })
 */
export function Deprecated(deprecated: DeprecationOptions): RouteDecorator {
  return routeDecorator({ deprecated });
}

/**
 * Documents a route's errors. The controller's errors and the method's are combined.
 * @example @Throws(OutOfStock, NotFoundException)
 */
export function Throws(...errors: Class<HttpException>[]): RouteDecorator {
  return routeDecorator({ throws: errors });
}

/**
 * Documents the meta that a route adds, with a Swagger DTO class or a Standard Schema. It neither validates nor
 * strips the meta. The keys of the `metaType` option, of the controller and of the method are combined.
 * @example @MetaType(z.object({ took: z.number() }))
 */
export function MetaType(type: ViewType): RouteDecorator {
  return routeDecorator({ metaTypes: [type] });
}

/** Documents a route as paged, and reads results of `nestjs-paginate` and `nestjs-typeorm-paginate`. */
export function PagedResponse(kind: 'page' | 'cursor' = 'page'): RouteDecorator {
  return routeDecorator({ pagedResponse: kind });
}

/**
 * Runs a list: pages or cursors, sorting, filters, search, includes and full exports. The handler
 * returns where the rows come from: `fromTypeOrm()`, `fromPrisma()`, a `ListSource` or an array.
 * @example @List({ sort: ['placedAt'], filter: { status: ['open', 'paid'] }, search: ['number'] })
 */
export function List(options: ListDeclaration = {}): MethodDecorator {
  return routeDecorator({ list: options });
}

/**
 * The columns of csv, xlsx, pdf, html and text. A key that goes through a transformer's relation
 * includes that relation.
 * @example @Columns([{ key: 'customer.name', header: 'Customer' }, { key: 'total', type: 'decimal', total: 'sum' }])
 */
export function Columns(columns: readonly (string | ColumnDefinition)[]): RouteDecorator {
  return routeDecorator({ columns });
}

/**
 * Keeps fields or formats from the users whom a rule refuses. Such a field is not in their data, exports and summaries,
 * and they cannot filter, sort or search by it. It goes on a route or a controller, and `fields` also on a transformer.
 * @example @Restrict({ fields: { margin: isAdmin }, formats: { csv: isAccountant } })
 */
export function Restrict(restrictions: Restrictions): RouteDecorator {
  const decorate = routeDecorator({ restrictions: [restrictions] });
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    if (key === undefined) {
      // A class may be a controller or a transformer, which shows only at boot.
      decorate(target as Class);
      restrictClass(target, restrictions);
    } else if (typeof descriptor?.value === 'function') decorate(target, key, descriptor);
    else
      throw new TypeError(
        `@Restrict() would hide nothing on the property "${String(key)}". Put it on a transformer class, a route or a controller.`,
      );
  };
}
