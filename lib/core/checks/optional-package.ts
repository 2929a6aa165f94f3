import { createRequire } from 'node:module';

type OptionalPackage =
  | '@msgpack/msgpack'
  | '@valibot/to-json-schema'
  | 'class-transformer'
  | 'class-validator'
  | 'js-yaml'
  | 'pdfkit';

/**
 * Loads an optional peer dependency. Bundlers follow only a `require` of a literal name, and tolerate a missing
 * package only inside `try`. Jest allows `import()` only with a flag.
 */
export function loadPackage(name: OptionalPackage, purpose: string): unknown {
  try {
    switch (name) {
      case '@msgpack/msgpack':
        return require('@msgpack/msgpack');
      case '@valibot/to-json-schema':
        return require('@valibot/to-json-schema');
      case 'class-transformer':
        return require('class-transformer');
      case 'class-validator':
        return require('class-validator');
      case 'js-yaml':
        return require('js-yaml');
      case 'pdfkit':
        return require('pdfkit');
    }
  } catch (error) {
    throw toLoadError(error, name, purpose);
  }
}

/** Throws with the install command if an optional peer is missing. Only in a bundle does the check load the package. */
export function ensureInstalled(name: OptionalPackage, purpose: string): void {
  try {
    createRequire(__filename).resolve(name);
  } catch {
    loadPackage(name, purpose);
  }
}

/** Turns "module not found" into an error with the install command, and returns any other error as it is. */
export function toLoadError(error: unknown, name: string, purpose: string): unknown {
  if (!String((error as NodeJS.ErrnoException).code).endsWith('MODULE_NOT_FOUND')) return error;
  return new Error(`${purpose} needs the package "${name}". Install it: npm install ${name}`, {
    cause: error,
  });
}
