import type { RequestMethod, Type, VersioningOptions } from '@nestjs/common';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { HttpRequest } from '../core/response-context';
import type { SerializerView } from '../values/visibility/visible';

/* Nest's facts about an app's routes, in the package's own terms. */

export type Version = string | symbol;

export interface RoutePath {
  /** The full path, with the global prefix, the URI version and the module's path. */
  readonly path: string;
  /** The same path in the syntax of path-to-regexp 8: `/files/*` becomes `/files/{*path}`. */
  readonly modernPath: string;
  /** The versions that are served at this path. Empty if the route has no version. */
  readonly versions: readonly Version[];
}

/** The `data` of the package's own parameter decorators. */
export const OWN_PARAMETER = 'nest-api-response';

export interface RouteParameter {
  /** Where the value comes from. An app's custom decorator counts as `request`. */
  readonly source: 'body' | 'query' | 'param' | 'request' | 'response' | 'other';
  /** The parameter's class, as TypeScript recorded it. */
  readonly type: Function | undefined;
  readonly data: unknown;
  readonly pipes: readonly unknown[];
  readonly schema?: unknown;
}

/**
 * The app's guards, interceptors, pipes and filters around a route, outermost first. A request-scoped one has no
 * instance at boot, so its class's prototype stands for it.
 */
export interface Enhancers {
  readonly guards: readonly object[];
  readonly interceptors: readonly object[];
  readonly pipes: readonly object[];
  readonly filters: readonly object[];
  readonly classSerializer: ClassSerializer | undefined;
  readonly serializerSchema: SerializerSchema | undefined;
  /** Whether one of the interceptors is a serializer, by class or by schema. */
  readonly hasSerializer: boolean;
  readonly hasCache: boolean;
}

/** `ClassSerializerInterceptor` with a route's options, for values that bypass interceptors, such as meta. */
export interface ClassSerializer extends SerializerView {
  /** Applies `excludePrefixes`, the only option that also affects plain objects. */
  withoutPrefixed(plain: unknown): unknown;
}

/** The schema that Nest's Standard Schema serializer, or that of `nestjs-zod`, applies to a route. */
export interface SerializerSchema {
  readonly schema: StandardSchemaV1;
  /** The side of the schema that is sent: `input` for a codec, which encodes from its output to its input. */
  readonly side: 'input' | 'output';
  /** Whether the data is a list of what the schema describes, or `undefined` if it may be either. */
  readonly isList: boolean | undefined;
  /** The name of the schema's DTO class. */
  readonly name?: string;
}

export interface Route {
  readonly controller: Type;
  readonly methodName: string;
  /** The method as its class declares it. */
  readonly handler: Function;
  /** The function that Nest calls: the method, or a copy or wrapper. Unknown for a request-scoped controller. */
  readonly callback: Function | undefined;
  readonly method: RequestMethod;
  readonly paths: readonly RoutePath[];
  /** The first path of the method's own decorator, such as `overdue` for `@Get('overdue')`. */
  readonly methodPath: string;
  /** Tests a request's host. `undefined` if the route serves every host. */
  readonly servesHost: ((request: HttpRequest) => boolean) | undefined;
  /** Whether the route or its controller declares a version, and does not just use the app's default. */
  readonly hasOwnVersion: boolean;
  readonly status: number;
  /** Whether the route has `@HttpCode()`. */
  readonly hasOwnStatus: boolean;
  /** The `Content-Type` values that `@Header()` sets. */
  readonly contentTypes: readonly string[];
  readonly parameters: readonly RouteParameter[];
  /** Whether `@Sse`, `@Redirect`, `@Render` or `@Res` makes the response, and not the returned value. */
  readonly handlesResponse: boolean;
  /** Whether the route has `@Sse()`. */
  readonly sendsEvents: boolean;
  readonly enhancers: Enhancers;
}

export interface AppRoutes {
  /** The routes, in the order in which they are declared. */
  readonly routes: readonly Route[];
  readonly globalEnhancers: Enhancers;
  readonly globalPrefix: string;
  readonly versioning: VersioningOptions | undefined;
  /** Sorts routes from the order of their declaration into the order in which Nest registers them. */
  readonly sortRoutes: <Path extends RoutePath>(paths: readonly Path[]) => readonly Path[];
  /** Expands a middleware-style path to its {@link RoutePath.modernPath} forms, with and without the global prefix. */
  expandPath(path: string, versions: readonly Version[]): string[];
}
