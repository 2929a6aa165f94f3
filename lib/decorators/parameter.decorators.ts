import { createParamDecorator, type ExecutionContext } from '@nestjs/common';
import type { FilterDeclaration } from '../core/field-type';
import { ResponseContext } from '../core/response-context';
import { readCursorRequest, readPageRequest } from '../lists/paging/page-request';
import { readHandlerFilter } from '../lists/query/handler-filters';
import { type ListOptions, readListRequest } from '../lists/query/list-request';
import type { RequestState } from '../pipeline/request/request-state';
import { OWN_PARAMETER } from '../routes/route';
import { addRouteMetadata, type RouteMetadata } from '../routes/route-metadata';

function createParameterDecorator(
  read: (state: RequestState) => unknown,
  metadata: RouteMetadata = {},
): ParameterDecorator {
  const factory = (_data: unknown, context: ExecutionContext): unknown =>
    read(ResponseContext.of(context.switchToHttp().getRequest<object>()) as RequestState);
  const recordMetadata: ParameterDecorator = (target, key) => {
    if (key !== undefined)
      addRouteMetadata(metadata, target, key, Reflect.get(target, key) as object);
  };
  return createParamDecorator(factory, [recordMetadata])(OWN_PARAMETER);
}

/** Gives a handler the request's `ResponseContext`. */
export function ResponseCtx(): ParameterDecorator {
  return createParameterDecorator((state) => state);
}

/**
 * Gives a handler a `PageRequest`, read from `?page=` and `?per_page=`.
 * @example list(@PageQuery() query: PageRequest)
 */
export function PageQuery(): ParameterDecorator {
  return createParameterDecorator(
    (state) => readPageRequest(state.query, state.queryNames, state.settings.pageSizes),
    { pageQuery: true },
  );
}

/**
 * Gives a handler a `CursorRequest`, read from `?cursor=` and `?per_page=`.
 * @example feed(@CursorQuery() { cursor, perPage }: CursorRequest)
 */
export function CursorQuery(): ParameterDecorator {
  return createParameterDecorator(
    (state) => readCursorRequest(state.query, state.queryNames, state.settings.pageSizes),
    { cursorQuery: true },
  );
}

/**
 * Gives a handler a `ListRequest`, read from `?sort=` and `?filter[field][operator]=`.
 * @example @ListQuery({ sort: ['name'], filter: { country: String, lat: Number } })
 */
export function ListQuery(options: ListOptions): ParameterDecorator {
  return createParameterDecorator(
    (state) => readListRequest(state.query, state.queryNames, options, () => state.timeZone),
    { listQuery: options },
  );
}

/**
 * Adds `?filter[name]=` to a `@List()` route, for the handler to apply. The handler gets the value, or `undefined`.
 * With `{ type, operators }`, it gets an object by operator, such as `{ gte: 5 }`.
 * @example list(@ListFilter('mine', 'boolean') mine?: boolean)
 */
export function ListFilter(name: string, type: FilterDeclaration): ParameterDecorator {
  return createParameterDecorator(
    ({ list, parsedList }) => list && parsedList && readHandlerFilter(list, parsedList, name),
    { listFilters: [[name, type]] },
  );
}

/**
 * Adds `?q=` to a `@List()` route that has no `search`, for the handler to apply. It gets the text, or `undefined`.
 * @example list(@ListSearch() text?: string)
 */
export function ListSearch(): ParameterDecorator {
  return createParameterDecorator((state) => state.parsedList?.searchText, { listSearch: true });
}
