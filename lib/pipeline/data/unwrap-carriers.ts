import { isObservable, lastValueFrom } from 'rxjs';
import type { ResponseContext } from '../../core/response-context';
import type { TransformerBinding } from '../../core/transformer';
import { PageOfItems } from '../../lists/paging/page';
import { readThirdPartyPage } from '../../lists/paging/third-party-page';
import { ByFormat } from '../../replies/by-format';
import { Reply } from '../../replies/reply';
import { mergeOverrides, type ResponseOverrides } from '../../replies/response-overrides';
import { type Converter, findConverter } from '../../transformers/converter';
import { isPromise, type MaybePromise } from '../../values/maybe-promise';
import { isObject } from '../../values/visibility/visible';
import type { HandlerResult } from '../request/handler-result';

export interface UnwrapScope {
  readonly context: ResponseContext;
  readonly format: string;
  readonly offeredFormats: readonly string[];
  readonly converters: readonly Converter[];
  readonly readsThirdPartyPages: boolean;
  onByFormat(value: ByFormat): void;
}

/** Bare data, with all that the carriers around it said. */
export interface CarrierContent extends HandlerResult {
  /** The transformer that a `Reply` names. */
  readonly binding?: TransformerBinding;
  /** The data is the export of a source that was made in a transaction. */
  readonly isInTransaction?: boolean;
}

/** Unwraps carriers, awaits promises and runs converters, layer by layer, until bare data is left. */
export function unwrapCarriers(
  value: unknown,
  scope: UnwrapScope,
  outer?: Omit<CarrierContent, 'data'>,
): MaybePromise<CarrierContent> {
  if (!isObject(value)) return { ...outer, data: value };
  // An outer carrier's overrides win over those of the carrier inside it.
  const underOuter = (overrides: ResponseOverrides): ResponseOverrides =>
    mergeOverrides(overrides, outer?.overrides ?? {});

  if (value instanceof Reply) {
    return unwrapCarriers(value.data, scope, {
      ...outer,
      overrides: underOuter(value.overrides),
      binding: outer?.binding ?? value.binding,
    });
  }
  if (value instanceof PageOfItems) {
    return { ...outer, data: value.items, overrides: underOuter({ paging: value.paging }) };
  }
  if (value instanceof ByFormat) {
    scope.onByFormat(value);
    const otherFormats = scope.offeredFormats.filter((format) => value.hasHandler(format));
    return unwrapCarriers(value.run(scope.format, scope.context), scope, {
      ...outer,
      overrides: {
        ...outer?.overrides,
        otherFormats: [...otherFormats, ...(outer?.overrides?.otherFormats ?? [])],
      },
      isUncacheable: outer?.isUncacheable || value.hasHandler(scope.format),
    });
  }
  const converter = findConverter(value, scope.converters);
  if (converter) {
    const converters = scope.converters.filter((other) => other !== converter);
    return unwrapCarriers(converter.to(value, scope.context), { ...scope, converters }, outer);
  }
  if (isPromise(value) || isObservable(value)) {
    const pending = isObservable(value) ? lastValueFrom(value) : Promise.resolve(value);
    return pending.then((settled) => unwrapCarriers(settled, scope, outer));
  }
  const page = scope.readsThirdPartyPages ? readThirdPartyPage(value) : undefined;
  return page ? unwrapCarriers(page, scope, outer) : { ...outer, data: value };
}
