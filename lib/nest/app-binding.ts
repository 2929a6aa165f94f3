import { type INestApplicationContext, Inject, Injectable, Optional } from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, ModuleRef, ModulesContainer } from '@nestjs/core';
import type { ApiResponseOptions } from '../options/options';
import { OPTIONS, Settings } from '../options/settings';
import { Runtime } from '../routes/runtime';
import { discoverRoutes } from './discovery/discover-routes';
import { NestInstances } from './discovery/instances';
import { HttpBinding } from './http-binding';

/** The package's only internal provider. Tracers wrap every provider, but not the objects that this one holds. */
@Injectable()
export class AppBinding {
  readonly runtime: Runtime;
  readonly http: HttpBinding;

  constructor(
    moduleRef: ModuleRef,
    modules: ModulesContainer,
    config: ApplicationConfig,
    adapterHost: HttpAdapterHost,
    @Optional() @Inject(OPTIONS) options?: ApiResponseOptions,
  ) {
    this.runtime = new Runtime(new Settings(options), new NestInstances(moduleRef, modules), () =>
      discoverRoutes(modules, config),
    );
    this.http = new HttpBinding(this.runtime, config, adapterHost);
  }
}

export function getRuntime(app: INestApplicationContext): Runtime {
  try {
    return app.get(AppBinding, { strict: false }).runtime;
  } catch (cause) {
    throw new Error(
      'This app does not import ApiResponseModule. Add it to the imports of its root module.',
      { cause },
    );
  }
}
