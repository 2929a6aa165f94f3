import { invalidParameter } from '../../core/validation-issue';
import { parseListQuery } from '../../lists/query/parse-list-query';
import { restrictList } from '../../lists/query/restrict-list';
import { inspectAppQuery } from './app-query';
import type { RequestPart } from './request-state';

export type ListQueryRequest = RequestPart<
  | 'plan'
  | 'settings'
  | 'access'
  | 'envelope'
  | 'query'
  | 'queryNames'
  | 'timeZone'
  | 'list'
  | 'parsedList'
>;

/** Checks the query of a request to a `@List()` route, and sets the state's `list` and `parsedList`. */
export function parseListRequest(state: ListQueryRequest): void {
  const { list, route } = state.plan;
  if (!list) return;
  const { query, queryNames: names, access } = state;
  // Refuse `?page=` on a cursor list, and the reverse. If it were ignored, a client would get page 1 for ever.
  const other = names[list.paging === 'page' ? 'cursor' : 'page'];
  const isSent = other && query.all(other).length > 0;
  if (isSent && !(route && inspectAppQuery(route).names.has(other))) {
    const demand = `must not be given: this list is paged by ${names[list.paging]}`;
    throw invalidParameter(other, 'isNotAllowed', demand);
  }
  state.list = access.refused ? restrictList(list, access.refused) : list;
  state.parsedList = parseListQuery(state, state.list);
}
