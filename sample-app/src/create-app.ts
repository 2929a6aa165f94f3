import {
  type INestApplication,
  ValidationPipe,
  VERSION_NEUTRAL,
  VersioningType,
} from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { NodeAdapter } from '@nestjs/platform-node';
import { WsAdapter } from '@nestjs/platform-ws';
import type { ApiResponseOptions } from 'nest-api-response';
import { setupDocs } from './api-docs';
import { AppModule } from './app.module';

export interface AppConfig {
  platform?: string;
  /** An SQLite file. Without one, `DATABASE_URL` names a PostgreSQL database, if it is set. */
  databaseFile?: string;
  /** The origin of a front end that may call the app from a browser. By default `CORS_ORIGIN`, or none. */
  corsOrigin?: string;
  /** Changes to the module's options. */
  responses?: ApiResponseOptions;
}

function adapterFor(platform: string | undefined): AbstractHttpAdapter {
  if (platform === 'fastify') return new FastifyAdapter();
  return platform === 'node' ? new NodeAdapter() : new ExpressAdapter();
}

/** The app, not yet listening. `npx nest-api-response openapi` calls this too. */
export async function createApp({
  platform = process.env.PLATFORM,
  databaseFile,
  corsOrigin = process.env.CORS_ORIGIN,
  responses,
}: AppConfig = {}): Promise<INestApplication> {
  const adapter = adapterFor(platform);
  const database = {
    url: databaseFile === undefined ? process.env.DATABASE_URL : undefined,
    file: databaseFile ?? process.env.DATABASE_FILE ?? 'sample-app/.data/cities.sqlite',
  };
  const app = await NestFactory.create(AppModule.register(database, responses), adapter, {
    logger: ['warn', 'error'],
  });
  app.useGlobalPipes(
    new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true, transform: true }),
  );
  // Fastify allows only GET, HEAD and POST unless the methods are named.
  if (corsOrigin) app.enableCors({ origin: corsOrigin, methods: 'GET,HEAD,POST,PATCH,DELETE' });
  app.enableVersioning({ type: VersioningType.URI, defaultVersion: VERSION_NEUTRAL });
  app.useWebSocketAdapter(new WsAdapter(app));
  setupDocs(app);
  return app;
}
