import { hasModelBindings } from '../../transformers/model-bindings';
import { isDictionary } from '../../values/dictionary';
import { andThen } from '../../values/maybe-promise';
import { isObject } from '../../values/visibility/visible';
import type { RequestPart } from '../request/request-state';
import { transformData, type TransformRequest } from './transform-data';

/** Whether the route is an `@Sse()` whose events may hold something that a transformer or a rule hides. */
export function transformsEvents(state: RequestPart<'plan' | 'isRaw'>): boolean {
  const { route, transformer, restrictions } = state.plan;
  return Boolean(
    route?.sendsEvents && (transformer ?? restrictions ?? hasModelBindings()) && !state.isRaw,
  );
}

/** Transforms the `data` of a server-sent event. */
export function transformEvent(state: TransformRequest, event: unknown): unknown {
  if (!isDictionary(event) || !isObject(event.data)) return event;
  const { data, type, id, retry, comment } = event;
  // A transformer on the controller is meant for its entities, and not for an event such as `{ progress: 1 }`.
  const onlyInstances = !state.plan.hasOwnTransformer;
  const unwrapped = { data, isTransformed: onlyInstances, isSubstitute: onlyInstances };
  return andThen(transformData(state, unwrapped, data), (result) =>
    result.data === data ? event : { data: result.data, type, id, retry, comment },
  );
}
