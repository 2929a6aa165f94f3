import { parseArgs } from 'node:util';
import { EXPORT_FORMATS, type ExportFormat } from '../openapi/exports/export-document';

export const USAGE = `Writes an app's OpenAPI document, or a collection of its requests, without listening.

Usage: nest-api-response openapi --app <file> [options]

  --app <file>       A module that exports createApp(), or a default function, which returns the Nest app
  --output <file>    Where to write. Default: standard output
  --format <format>  json, yaml, postman or insomnia. Default: yaml for a .yaml or .yml file, else json
  --pretty           Indent JSON
  --json-only        Leave out media types other than JSON, for client generators
  --strict           Write nothing and fail if a route's data has an open schema, and list those routes
  --help             Show this

Exit codes: 0 written, 1 the app, the file or --strict failed, 2 a wrong command line`;

export class UsageError extends Error {}

export interface Command {
  app: string;
  output: string | undefined;
  format: ExportFormat;
  pretty: boolean;
  jsonOnly: boolean;
  strict: boolean;
}

const OPTIONS = {
  app: { type: 'string' },
  output: { type: 'string' },
  format: { type: 'string' },
  pretty: { type: 'boolean', default: false },
  'json-only': { type: 'boolean', default: false },
  strict: { type: 'boolean', default: false },
  help: { type: 'boolean', short: 'h' },
} as const;

/** Returns `undefined` for `--help`. */
export function parseCommand(args: string[]): Command | undefined {
  let parsed: ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>>;
  try {
    parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message);
  }
  const { app, output, pretty, strict, help, 'json-only': jsonOnly } = parsed.values;
  const format = parsed.values.format ?? (/\.ya?ml$/i.test(output ?? '') ? 'yaml' : 'json');
  if (help) return undefined;
  const name = parsed.positionals.join(' ');
  if (name !== 'openapi')
    throw new UsageError(
      name ? `"${name}" is not a command. Use openapi.` : 'Name a command: openapi.',
    );
  if (!app)
    throw new UsageError(
      '--app is missing. Name the built module that creates your app, such as dist/create-app.js.',
    );
  if (!Object.hasOwn(EXPORT_FORMATS, format))
    throw new UsageError(
      `--format is "${format}". Use one of ${Object.keys(EXPORT_FORMATS).join(', ')}.`,
    );
  return { app, output, format: format as ExportFormat, pretty, jsonOnly, strict };
}
