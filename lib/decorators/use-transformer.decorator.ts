import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { TransformerRef, TransformOptions } from '../core/transformer';
import { type RouteDecorator, routeDecorator } from '../routes/route-metadata';
import { bindModel } from '../transformers/model-bindings';
import type { Class } from '../values/class';

type RelationNames<T> = T extends { relations: infer Relations } ? keyof Relations : never;

type Gives<Output> = Class<{ transform(...args: never[]): Output | Promise<Output> }>;

/** Requires a transformer with a `view` to return all of the view's fields, except for its relations. */
type FitsView<Ref> =
  Ref extends Class<infer T>
    ? T extends { view: Class<infer View> }
      ? Gives<Omit<View, RelationNames<T>>>
      : T extends { view: StandardSchemaV1<infer Input, unknown> }
        ? Gives<Input>
        : Gives<unknown>
    : unknown;

/**
 * Binds a transformer to a route, a controller or a model class.
 * @example @UseTransformer(CityTransformer, { with: ['region'] })
 */
export function UseTransformer<Ref extends TransformerRef>(
  transformer: Ref & FitsView<Ref>,
  options: TransformOptions = {},
): RouteDecorator {
  const binding = { transformer, options };
  const decorate = routeDecorator({ transformer: binding });
  return (target: object, key?: string | symbol, descriptor?: PropertyDescriptor): void => {
    if (key !== undefined && descriptor) decorate(target, key, descriptor);
    else {
      // @Controller() may not have run yet, so bind the class both as a controller and as a model. Boot sorts it out.
      decorate(target as Class);
      bindModel(target as Class, binding);
    }
  };
}
