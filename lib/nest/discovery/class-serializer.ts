import type * as ClassTransformer from 'class-transformer';
import { isDeepStrictEqual } from 'node:util';
import { loadPackage } from '../../core/checks/optional-package';
import type { ClassSerializer } from '../../routes/route';
import { isClassSerializer } from './interceptor-kinds';

type ClassSerializerOptions = ClassTransformer.ClassTransformOptions & {
  transformerPackage?: typeof ClassTransformer;
};

export const SERIALIZER_OPTIONS = 'class_serializer:options';

/** The metadata that a route's handler and controller have under `key`, the handler's first. */
export function readDecorators<T>(key: string, targets: readonly object[]): T[] {
  const values = targets.map((target) => Reflect.getMetadata(key, target) as T);
  return values.filter(Boolean).reverse();
}

/** The route's class serializer, if it has one. `targets` are its controller and its handler. */
export function findClassSerializer(
  interceptors: readonly object[],
  targets: readonly object[],
): ClassSerializer | undefined {
  const serializer = interceptors.find(isClassSerializer) as
    { defaultOptions?: ClassSerializerOptions } | undefined;
  if (!serializer) return undefined;
  const [routeOptions] = readDecorators<ClassSerializerOptions>(SERIALIZER_OPTIONS, targets);
  return new RouteSerializer({ ...serializer.defaultOptions, ...routeOptions });
}

class RouteSerializer implements ClassSerializer {
  private readonly exposed = new WeakMap<object, string[]>();

  constructor(private readonly options: ClassSerializerOptions) {}

  serialize(instance: object): unknown {
    return this.toPlain(instance, this.options);
  }

  withoutPrefixed(plain: unknown): unknown {
    const { excludePrefixes } = this.options;
    return excludePrefixes ? this.toPlain(plain, { excludePrefixes }) : plain;
  }

  /** class-transformer hides its metadata, so serialize a proxy, once for each class, and record what is read. */
  exposedKeys(instance: object): readonly string[] {
    const type = instance.constructor as object;
    const cached = this.exposed.get(type);
    if (cached) return cached;
    const keys = new Set<string>();
    const spy = new Proxy(instance, {
      get: (target, key) => {
        const value: unknown = Reflect.get(target, key);
        if (typeof key !== 'string' || key in Object.prototype || !(key in target)) return value;
        if (!Object.prototype.propertyIsEnumerable.call(target, key)) keys.add(key);
        return typeof value === 'function' ? value.bind(target) : value;
      },
    });
    // Ignore a failure, which the real serializer will report, but do not cache the partial list.
    const isComplete = succeeds(() => this.serialize(spy) !== undefined);
    if (isComplete) this.exposed.set(type, [...keys]);
    return [...keys];
  }

  mirrors(instance: object, json: unknown): boolean {
    // Skip an ORM's model, which has no field as an own property, and whose internals are endless to serialize.
    const sharesKeys = Object.keys(json ?? {}).some((key) => Object.hasOwn(instance, key));
    return sharesKeys && succeeds(() => isDeepStrictEqual(json, this.toPlain(instance)));
  }

  private toPlain(value: unknown, options?: ClassSerializerOptions): unknown {
    const transformer =
      this.options.transformerPackage ??
      (loadPackage('class-transformer', 'ClassSerializerInterceptor') as typeof ClassTransformer);
    return transformer.instanceToPlain(value, options);
  }
}

function succeeds(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}
