import { dirname, join, relative, sep } from 'node:path';

/* A lint rule that keeps the imports of lib/ running one way. docs/contributing.md explains each folder. */

/**
 * For each folder, its subfolders from the top layer down. A layer may import only the layers after
 * it. Names that share a layer may not import each other. `.` stands for the folder's own files.
 */
const LAYERS = {
  lib: [
    '. cli schematics testing',
    'sources',
    'openapi',
    'nest',
    'platforms',
    'decorators services',
    'pipeline',
    'routes',
    'options',
    'envelope errors formats i18n lists replies transformers',
    'core',
    'values',
  ],
  'lib/sources': ['typeorm prisma drizzle raw-sql mongoose', 'subquery', 'sql', 'shared'],
  'lib/openapi': ['. browser', 'site', 'exports', 'operations', 'schemas', 'model'],
  'lib/nest': ['.', 'interop', 'discovery', 'internals'],
  'lib/pipeline': ['.', 'send', 'render', 'outcome', 'data', 'request', 'http'],
  'lib/lists': ['run', 'array', 'source', 'query', 'paging'],
  'lib/transformers': ['.', 'restrictions', 'graph'],
  'lib/core': ['access parsers', '.', 'schemas', 'checks'],
  'lib/values': ['visibility', 'streams', 'scalars', 'text', '.'],
};

/** Packages that only one folder may import. */
const RESERVED = [
  { pattern: /^@nestjs\/swagger/, folder: 'lib/openapi' },
  { pattern: /^@nestjs\/[a-z-]+\//, folder: 'lib/nest' },
];

const ROOT = join(import.meta.dirname, '..');

/** Why `file` may not import `specifier`, or `undefined` if it may. `file` is a path from the root. */
function findViolation(file, specifier) {
  if (!specifier.startsWith('.')) {
    const { folder } = RESERVED.find(({ pattern }) => pattern.test(specifier)) ?? {};
    return folder && !file.startsWith(`${folder}/`) ? `Only ${folder} may import this.` : undefined;
  }
  const target = join(dirname(file), specifier).replaceAll(sep, '/');
  for (const [folder, layers] of Object.entries(LAYERS)) {
    const [from, to] = [file, target].map((path) => findSubfolder(folder, path));
    if (!from || !to || from === to) continue;
    const [upper, lower] = [from, to].map((name) =>
      layers.findIndex((layer) => layer.split(' ').includes(name)),
    );
    if (upper < 0 || lower < 0)
      return `Give ${folder}/${upper < 0 ? from : to} a layer in tools/import-order.mjs.`;
    if (upper >= lower) return `${folder}/${from} may not import ${folder}/${to}.`;
  }
  return undefined;
}

function findSubfolder(folder, path) {
  if (!path.startsWith(`${folder}/`)) return undefined;
  const [first, ...rest] = path.slice(folder.length + 1).split('/');
  return rest.length > 0 ? first : '.';
}

function create(context) {
  const file = relative(ROOT, context.filename).replaceAll(sep, '/');
  const check = ({ source }) => {
    const message = typeof source?.value === 'string' && findViolation(file, source.value);
    if (message) context.report({ node: source, message });
  };
  return {
    ImportDeclaration: check,
    ImportExpression: check,
    ExportAllDeclaration: check,
    ExportNamedDeclaration: check,
  };
}

export default { meta: { name: 'layers' }, rules: { 'import-order': { create } } };
