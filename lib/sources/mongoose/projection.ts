import { pathsOverlap } from '../../core/field-path';
import type { Dictionary } from '../../values/dictionary';
import { LABEL } from './internals';
import { OWN } from './order';

/** `$elemMatch` and `$slice` hide elements that a filter would still see. */
export function checkProjection(projection: Dictionary): Dictionary {
  for (const [path, value] of Object.entries(projection))
    if ((typeof value !== 'number' && typeof value !== 'boolean') || path.includes('$'))
      throw new TypeError(
        `${LABEL} takes a select() that only names fields, and "${path}" has an operator. Do that in a transformer.`,
      );
  return projection;
}

export function toProjectStages(projection: Dictionary, own: unknown[] | undefined): object[] {
  const values = { [OWN]: own ?? '$$REMOVE' };
  if (isInclusion(projection)) return [{ $project: { ...projection, ...values } }];
  const hidden = Object.entries(projection).flatMap(([path, value]) => (value ? [] : [path]));
  return [
    ...(own ? [{ $addFields: values }] : []),
    ...(hidden.length > 0 ? [{ $unset: hidden }] : []),
  ];
}

export function isSelected(projection: Dictionary, path: string): boolean {
  const named = Object.entries(projection).find(([name]) => pathsOverlap(name, path));
  return named ? Boolean(named[1]) : path === '_id' || !isInclusion(projection);
}

/** Whether a projection names what it keeps, and not what it hides. */
function isInclusion(projection: Dictionary): boolean {
  return Object.entries(projection).some(
    ([path, value], _, all) => value && (path !== '_id' || all.length === 1),
  );
}
