import * as nest from '@nestjs/common';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';

export type Platform = 'express' | 'fastify' | 'node';

/** The install test runs these suites on Nest 11 too. */
export const IS_NEST_12 = 'StandardSchemaValidationPipe' in nest;

export const PLATFORMS: Platform[] = IS_NEST_12
  ? ['express', 'fastify', 'node']
  : ['express', 'fastify'];

export async function adapterFor(platform: Platform, options?: any) {
  if (platform === 'express') return new ExpressAdapter();
  if (platform === 'fastify') return new FastifyAdapter(options);
  return new (await import('@nestjs/platform-node')).NodeAdapter(options);
}

/** Only the instrument: ObserveModule would talk to a collector. */
export async function instrument() {
  return (await import('@nestjs/observe')).createObserveModule().ObserveInstrument;
}
