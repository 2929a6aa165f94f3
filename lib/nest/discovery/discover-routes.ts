import { HttpStatus, RequestMethod, type Type } from '@nestjs/common';
import { type ApplicationConfig, MetadataScanner, type ModulesContainer } from '@nestjs/core';
import {
  type AppRoutes,
  type Enhancers,
  OWN_PARAMETER,
  type Route,
  type RouteParameter,
  type Version,
} from '../../routes/route';
import { getNestMetadata, internals, type MetadataKey } from '../internals/internals';
import {
  type ContainerModule,
  getSingleton,
  type InstanceWrapper,
  readGlobalEnhancers,
  readRouteEnhancers,
} from './enhancers';
import { buildFullPaths, createHostMatcher, createSpecificitySorter } from './route-paths';

type DeclaredHeader = { name: string; value: unknown };
type DeclaredParameter = Pick<RouteParameter, 'data' | 'pipes' | 'schema'> & { index: number };

interface DiscoveryContext {
  readonly config: ApplicationConfig;
  readonly global: Enhancers;
  readonly module: ContainerModule;
  readonly modulePath: string | undefined;
}

/** Lists every HTTP route of an app, from the same metadata that Nest's router is about to read. */
export function discoverRoutes(modules: ModulesContainer, config: ApplicationConfig): AppRoutes {
  const scanner = new MetadataScanner();
  const global = readGlobalEnhancers(config);
  const routes: Route[] = [];
  for (const module of modules.values()) {
    const modulePath =
      (Reflect.getMetadata(internals().MODULE_PATH + modules.applicationId, module.metatype) as
        string | undefined) ?? getNestMetadata<string>('MODULE_PATH', module.metatype);
    const context = { config, global, module, modulePath };
    for (const wrapper of module.controllers.values()) {
      for (const name of scanner.getAllMethodNames(wrapper.metatype?.prototype as object)) {
        const route = readRoute(context, wrapper, name);
        if (route) routes.push(route);
      }
    }
  }
  // Nest 11 has no route resolution strategy.
  const strategy = (config as Partial<ApplicationConfig>).getRouteResolutionStrategy?.();
  return {
    routes,
    globalEnhancers: global,
    globalPrefix: config.getGlobalPrefix(),
    versioning: config.getVersioning(),
    sortRoutes: strategy === 'specificity' ? createSpecificitySorter() : (paths) => paths,
    expandPath: (path, versions) =>
      [config.getGlobalPrefix(), '']
        .flatMap((prefix) =>
          buildFullPaths(config, { controllerPaths: [''], methodPaths: [path], versions }, prefix),
        )
        .map(({ modernPath }) => modernPath),
  };
}

function readRoute(
  { config, global, module, modulePath }: DiscoveryContext,
  wrapper: InstanceWrapper,
  methodName: string,
): Route | undefined {
  const readPaths = (target: object): string | string[] | undefined =>
    getNestMetadata('PATH_METADATA', target);
  const readVersion = (target: object): Version | Version[] | undefined =>
    getNestMetadata('VERSION_METADATA', target);
  const controller = wrapper.metatype as Type;
  const handler = Reflect.get(controller.prototype as object, methodName) as Function;
  const methodPaths = readPaths(handler);
  if (methodPaths === undefined) return undefined;

  // Nest reads the path, method and version from the class, and all else from the instance.
  const instance = getSingleton(wrapper);
  const callback = instance && (Reflect.get(instance, methodName) as Function);
  const decorated = callback ?? handler;
  const method = getNestMetadata<RequestMethod>('METHOD_METADATA', handler) ?? RequestMethod.GET;
  const versioning = config.getVersioning();
  const ownVersion = versioning && (readVersion(handler) ?? readVersion(controller));
  const ownStatus = getNestMetadata<number>('HTTP_CODE_METADATA', decorated);
  const headers = getNestMetadata<DeclaredHeader[]>('HEADERS_METADATA', decorated);
  const parameters = readParameters(controller, methodName);
  return {
    controller,
    methodName,
    handler,
    callback,
    method,
    paths: buildFullPaths(config, {
      modulePath,
      controllerPaths: [readPaths(controller) ?? []].flat(),
      methodPaths: [methodPaths].flat(),
      versions: [ownVersion ?? versioning?.defaultVersion ?? []].flat(),
      method,
    }),
    methodPath: [methodPaths].flat()[0] ?? '',
    servesHost: createHostMatcher(controller, decorated),
    hasOwnVersion: ownVersion !== undefined,
    status: ownStatus ?? (method === RequestMethod.POST ? HttpStatus.CREATED : HttpStatus.OK),
    hasOwnStatus: ownStatus !== undefined,
    contentTypes: (headers ?? [])
      .filter(({ name }) => name.toLowerCase() === 'content-type')
      .map(({ value }) => String(value)),
    parameters,
    handlesResponse:
      ANSWERING_KEYS.some((key) => getNestMetadata(key, decorated)) ||
      (parameters.some(({ source }) => source === 'response') &&
        !getNestMetadata('RESPONSE_PASSTHROUGH_METADATA', controller, methodName)),
    sendsEvents: Boolean(getNestMetadata('SSE_METADATA', decorated)),
    enhancers: readRouteEnhancers(module, [controller, decorated], parameters, global),
  };
}

/** The decorators with which Nest, not the package, sends the result. */
const ANSWERING_KEYS = ['SSE_METADATA', 'REDIRECT_METADATA', 'RENDER_METADATA'] as const;

const SOURCES: Partial<Record<string, RouteParameter['source']>> = {
  BODY: 'body',
  QUERY: 'query',
  PARAM: 'param',
  REQUEST: 'request',
  RESPONSE: 'response',
  NEXT: 'response',
};

function readParameters(controller: Type, methodName: string): RouteParameter[] {
  const read = <T>(key: MetadataKey, target: object): T | undefined =>
    getNestMetadata<T>(key, target, methodName);
  const declared = read<Record<string, DeclaredParameter>>('ROUTE_ARGS_METADATA', controller);
  if (!declared) return [];
  const { CUSTOM_ROUTE_ARGS_METADATA, RouteParamtypes } = internals();
  const types = read<Function[]>('PARAMTYPES_METADATA', controller.prototype as object);
  return Object.entries(declared).map(([key, { index, data, pipes, schema }]) => {
    const customSource = data === OWN_PARAMETER ? 'other' : 'request';
    const builtInSource = SOURCES[RouteParamtypes[Number.parseInt(key, 10)] ?? ''] ?? 'other';
    const source = key.includes(CUSTOM_ROUTE_ARGS_METADATA) ? customSource : builtInSource;
    return { source, type: types?.[index], data, pipes, schema };
  });
}
