import { defineConfig } from 'rolldown';
import { copyAssets, emitLicenses } from './tools/build-plugins.mjs';

const ENTRY_POINTS = [
  'index',
  'openapi/index',
  'testing/index',
  'sources/typeorm/index',
  'sources/prisma/index',
  'sources/raw-sql/index',
  'sources/drizzle/index',
  'sources/mongoose/index',
  'cli/main',
  'schematics/transformer.schematic',
];

// Jest cannot load these ESM-only packages without a flag, so they are bundled into the CommonJS output.
const BUNDLED_PACKAGES = /^(?:content-disposition|fresh|intl-messageformat|vary)$|^@formatjs\//;

// The code is joined into a few files, because Node takes more than twice as long to load it as hundreds of small ones.
export default defineConfig({
  input: Object.fromEntries(ENTRY_POINTS.map((name) => [name, `./lib/${name}.ts`])),
  platform: 'node',
  tsconfig: 'tsconfig.build.json',
  // Every other package stays a `require()`, except for the compiler's own helpers for decorators.
  external: (id) =>
    /^[\w@]/.test(id) && !/^(?:@oxc-project|[a-z]:[\\/])/i.test(id) && !BUNDLED_PACKAGES.test(id),
  plugins: [copyAssets('lib', ['openapi/browser/*.css', 'schematics/*.json']), emitLicenses()],
  treeshake: false,
  // Only the docs page reads `__dirname`, to find its files. Its code moves up from `openapi/site` to `openapi`.
  transform: { define: { __dirname: "__dirname + '/site'" } },
  output: {
    dir: 'dist',
    cleanDir: true,
    format: 'cjs',
    strict: true,
    // Nest's logs and the OpenAPI document show the names of classes.
    keepNames: true,
    chunkFileNames: 'shared/[name].js',
  },
});
