import {
  type ConfigurableModuleAsyncOptions,
  ConfigurableModuleBuilder,
  type DynamicModule,
  Global,
  Module,
  type NestModule,
  type OnModuleDestroy,
  type OnModuleInit,
} from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { AppBinding } from './nest/app-binding';
import type { ApiResponseOptions } from './options/options';
import { OPTIONS } from './options/settings';
import { EnvelopeService } from './services/envelope.service';
import { TransformService } from './services/transform.service';

const SERVICES = [EnvelopeService, TransformService];

/** Exists once in an app, however many modules import `ApiResponseModule`. */
@Global()
@Module({
  providers: [
    AppBinding,
    ...SERVICES.map((Service) => ({
      provide: Service,
      useFactory: ({ runtime }: AppBinding) => new Service(runtime),
      inject: [AppBinding],
    })),
  ],
  exports: SERVICES,
})
class ApiResponseCoreModule implements NestModule, OnModuleInit, OnModuleDestroy {
  constructor(private readonly modules: ModulesContainer) {
    if ([...modules.values()].filter(({ providers }) => providers.has(OPTIONS)).length > 1) {
      throw new Error(
        'ApiResponseModule is configured twice. Call forRoot() once; elsewhere, import ApiResponseModule bare.',
      );
    }
  }

  /** Looked up, not injected: a testing module that is compiled again gets new providers, but keeps its modules. */
  private get binding(): AppBinding {
    const own = [...this.modules.values()].find(({ providers }) => providers.has(AppBinding));
    return own?.providers.get(AppBinding)?.instance as AppBinding;
  }

  async configure(): Promise<void> {
    // Nest starts all configure() methods at once. Let the others run first: one may add a global interceptor.
    await Promise.resolve();
    this.binding.http.prepareRoutes();
  }

  onModuleInit(): void {
    this.binding.runtime.isClosing = false;
    this.binding.http.checkRoutes();
  }

  onModuleDestroy(): void {
    this.binding.runtime.isClosing = true;
  }
}

const { ConfigurableModuleClass } = new ConfigurableModuleBuilder<ApiResponseOptions>({
  optionsInjectionToken: OPTIONS,
}).build();

/** Gives every route the envelope and every failure the error contract. The import is the whole set-up. */
@Module({ imports: [ApiResponseCoreModule] })
export class ApiResponseModule {
  /**
   * Configures the module. Call it once; other modules may import the module bare.
   * @example ApiResponseModule.forRoot({ version: 'v1', exclude: ['health'] })
   */
  static forRoot(options: ApiResponseOptions = {}): DynamicModule {
    return withOptions(ConfigurableModuleClass.register(options));
  }

  /** Takes `useFactory` with `inject`, or `useClass` or `useExisting` with a `create()` method. */
  static forRootAsync(options: ConfigurableModuleAsyncOptions<ApiResponseOptions>): DynamicModule {
    return withOptions(ConfigurableModuleClass.registerAsync(options));
  }
}

function withOptions(definition: DynamicModule): DynamicModule {
  return { ...definition, module: ApiResponseModule, global: true, exports: [OPTIONS] };
}
