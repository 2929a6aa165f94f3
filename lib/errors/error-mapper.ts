import { HttpException } from '@nestjs/common';
import { isHttpException } from '../core/nest-classes';
import { describeValue } from '../core/checks/option-rules';
import type { ResponseContext } from '../core/response-context';
import { ignoreRejection } from '../values/maybe-promise';
import type { ErrorMapping } from './error-options';

/** Applies the `errors.map` option. The mapping of the most specific class is tried first. */
export class ErrorMapper {
  private readonly mappings: readonly ErrorMapping[];

  constructor(mappings: readonly ErrorMapping[]) {
    this.mappings = mappings.toSorted((a, b) => countAncestors(b.from) - countAncestors(a.from));
  }

  map(thrown: unknown, context: ResponseContext): HttpException | undefined {
    for (const mapping of this.mappings) {
      if (!(thrown instanceof mapping.from)) continue;
      const mapped: unknown = mapping.to(thrown, context);
      if (isHttpException(mapped)) return mapped;
      if (mapped === undefined) continue;
      ignoreRejection(mapped);
      throw new TypeError(
        `errors.map for ${mapping.from.name} returned ${describeValue(mapped)}. Return an HttpException or undefined.`,
      );
    }
    return undefined;
  }
}

function countAncestors(type: object | null): number {
  return type ? 1 + countAncestors(Object.getPrototypeOf(type) as object | null) : 0;
}
