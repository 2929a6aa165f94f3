import { crc32 } from 'node:zlib';
import {
  type INestApplication,
  type MiddlewareConsumer,
  Module,
  type ModuleMetadata,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ApiResponseModule, type ApiResponseOptions } from 'nest-api-response';
import { afterAll, beforeAll, beforeEach, describe, onTestFinished } from 'vitest';
import { Client } from './client';
import { adapterFor, instrument, type Platform, PLATFORMS } from './platforms';
import { DEPTH } from './properties';

export type { Platform };

export interface AppSpec extends ModuleMetadata {
  /** `false` leaves the module out, or to `imports`. */
  options?: ApiResponseOptions | false;
  middleware?: (consumer: MiddlewareConsumer) => void;
  setup?: (app: any) => unknown;
  /** More options for `NestFactory.create()`, and for the adapter. */
  nestOptions?: object;
  adapterOptions?: object;
}

export const logs = { errors: [] as string[], stacks: [] as string[], warnings: [] as string[] };

export const logger = {
  log() {},
  error(message: unknown, stack?: unknown) {
    logs.errors.push(String(message));
    logs.stacks.push(String(stack));
  },
  warn: (message: unknown) => void logs.warnings.push(String(message)),
};

beforeEach(() => {
  for (const lines of Object.values(logs)) lines.length = 0;
});

export class TestApp extends Client {
  nest!: INestApplication;

  async start(platform: Platform, spec: AppSpec) {
    const { options, middleware, setup, nestOptions, adapterOptions, ...metadata } = spec;
    const own =
      options === false ? [] : [options ? ApiResponseModule.forRoot(options) : ApiResponseModule];
    @Module({ ...metadata, imports: [...own, ...(metadata.imports ?? [])] })
    class AppModule {
      configure(consumer: MiddlewareConsumer) {
        middleware?.(consumer);
      }
    }
    const adapter = await adapterFor(platform, adapterOptions);
    this.nest = await NestFactory.create(AppModule, adapter, {
      logger,
      abortOnError: false,
      forceCloseConnections: true,
      ...(process.env.OBSERVE && { instrument: await instrument() }),
      ...nestOptions,
    });
    await setup?.(this.nest);
    await this.nest.listen(0, '127.0.0.1');
    this.port = this.nest.getHttpServer().address().port;
    return this;
  }
}

/** An app for one test. */
export async function start(platform: Platform, spec: AppSpec) {
  const app = new TestApp();
  onTestFinished(() => app.nest?.close());
  return app.start(platform, spec);
}

/** An app for all tests of a suite. */
export function serve(platform: Platform, spec: AppSpec) {
  const app = new TestApp();
  beforeAll(async () => {
    await app.start(platform, spec);
  });
  afterAll(() => app.nest?.close());
  return app;
}

/** Runs a suite on every platform. Use it for streams, headers, middleware, routing and errors. */
export function onPlatforms(name: string, suite: (platform: Platform) => unknown) {
  describe.each(PLATFORMS)(`${name} on %s`, suite);
}

/** Runs a suite of platform-independent logic on one platform, which its name selects. A deep run uses all. */
export function onOnePlatform(name: string, suite: (platform: Platform) => unknown) {
  if (DEPTH > 1) return onPlatforms(name, suite);
  const platform = PLATFORMS[crc32(name) % PLATFORMS.length];
  describe(`${name} on ${platform}`, () => suite(platform));
}

/** Distributes cases over the platforms, so that each runs on one of them. A deep run has every combination. */
export function selectCases<T>(platform: Platform, cases: readonly T[]) {
  return cases.filter((_, index) => DEPTH > 1 || PLATFORMS[index % PLATFORMS.length] === platform);
}
