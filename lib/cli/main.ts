#!/usr/bin/env node
import { parseCommand, USAGE, UsageError } from './command-line';
import { writeOpenApi } from './write-openapi';

async function run(args: string[]): Promise<number> {
  try {
    const command = parseCommand(args);
    if (command) await writeOpenApi(command);
    else console.log(USAGE);
    return 0;
  } catch (error) {
    console.error(`nest-api-response: ${error instanceof Error ? error.message : String(error)}`);
    if (!(error instanceof UsageError)) return 1;
    console.error('See: nest-api-response --help');
    return 2;
  }
}

// The app may hold timers or connections that would keep the process alive.
void run(process.argv.slice(2)).then((code) => process.exit(code));
