import type { AbstractHttpAdapter } from '@nestjs/core';

const ADAPTERS = { express: 'ExpressAdapter', fastify: 'FastifyAdapter', node: 'NodeAdapter' };

export type PlatformName = keyof typeof ADAPTERS;

export const PLATFORMS = Object.keys(ADAPTERS) as PlatformName[];

/** Loads only that platform. */
export function adapterFor(platform: PlatformName): AbstractHttpAdapter {
  const loaded = require(`@nestjs/platform-${platform}`) as object;
  return new (Reflect.get(loaded, ADAPTERS[platform]) as new () => AbstractHttpAdapter)();
}
