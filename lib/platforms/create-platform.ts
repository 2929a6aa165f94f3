import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Platform } from '../pipeline/http/platform';
import { ExpressPlatform } from './express.platform';
import { FastifyPlatform } from './fastify.platform';
import { NodePlatform } from './node.platform';

export function createPlatform(adapter: AbstractHttpAdapter): Platform | undefined {
  switch (adapter.getType()) {
    case 'express':
      return new ExpressPlatform(adapter);
    case 'fastify':
      return new FastifyPlatform(adapter);
    case 'node':
      return new NodePlatform(adapter);
    default:
      return undefined;
  }
}
