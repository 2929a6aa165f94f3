import type { INestApplication } from '@nestjs/common';
import { existsSync } from 'node:fs';
import { mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { getRuntime } from '../nest/app-binding';
import { exportDocument, keepOnlyJson } from '../openapi/exports/export-document';
import { ApiDocuments } from '../openapi/site/api-documents';
import type { Command } from './command-line';

interface AppModule {
  createApp?: unknown;
  default?: AppModule;
}

export async function writeOpenApi(command: Command): Promise<void> {
  const print = promisify(process.stdout.write.bind(process.stdout)) as (
    text: string,
  ) => Promise<void>;
  // Whatever the app logs must not end up in the document.
  process.stdout.write = process.stderr.write.bind(process.stderr);

  const app = await createApp(command.app);
  const { document, openOperations } = ApiDocuments.of(app).getDocument();
  if (command.strict && openOperations.length > 0) {
    throw new Error(
      `The document says nothing of the data of these routes:\n  ${openOperations.join('\n  ')}\n` +
        "Give each a transformer with a view, or declare its type with @ApiOkResponse({ type }) and describe that class's properties. A route without data can answer 204.",
    );
  }
  const origin = getRuntime(app).settings.baseUrl || 'http://localhost:3000';
  const exported = command.jsonOnly ? keepOnlyJson(document) : document;
  const text = exportDocument(exported, command.format, origin, command.pretty);
  await (command.output ? writeAtomically(command.output, text) : print(text));
}

async function createApp(file: string): Promise<INestApplication> {
  if (!existsSync(file))
    throw new Error(`${file} does not exist. Build the app first, and name its compiled file.`);
  const exported = (await import(pathToFileURL(resolve(file)).href)) as AppModule;
  // A CommonJS module's exports are under `default`.
  const create = [
    exported.createApp,
    exported.default?.createApp,
    exported.default?.default,
    exported.default,
  ].find((candidate) => typeof candidate === 'function');
  if (!create)
    throw new Error(
      `${file} exports no function. Export createApp(), which returns the Nest app without calling listen().`,
    );
  const app = (await create()) as Partial<INestApplication> | undefined;
  if (typeof app?.getHttpAdapter !== 'function')
    throw new Error(
      `The function of ${file} did not return a Nest app. Return what NestFactory.create() gives.`,
    );
  return app as INestApplication;
}

/** Writes a temporary file and renames it, so that a failure leaves the old file intact. */
async function writeAtomically(file: string, text: string): Promise<void> {
  const tempFile = `${file}.${process.pid}.tmp`;
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(tempFile, text);
    await rename(tempFile, file);
  } catch (cause) {
    await rm(tempFile, { force: true }).catch(() => undefined);
    throw new Error(`${file} could not be written (${(cause as NodeJS.ErrnoException).code}).`, {
      cause,
    });
  }
}
