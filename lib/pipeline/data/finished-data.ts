import { hasRestrictedClasses } from '../../core/access/restrictions';
import { hasModelBindings } from '../../transformers/model-bindings';
import { isAsyncIterable, isRowSource } from '../../values/streams/row-source';
import type { RequestPart } from '../request/request-state';

/** Whether the data step would leave a value as it is. Classes may be decorated after boot, so those are asked each time. */
export function isFinishedData({ plan }: RequestPart<'plan'>, value: unknown): boolean {
  return (
    !plan.steps.changesPlainData &&
    !hasModelBindings() &&
    !hasRestrictedClasses() &&
    isBareData(value) &&
    !isRowSource(value)
  );
}

/** Most handlers return a plain object, an array or a primitive, which needs no unwrapping. */
export function isBareData(value: unknown): boolean {
  return (
    typeof value !== 'object' ||
    value === null ||
    Array.isArray(value) ||
    (value.constructor === Object && !isAsyncIterable(value))
  );
}
