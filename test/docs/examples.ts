import { spawnSync } from 'node:child_process';
import { mkdtempDisposableSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import ts from 'typescript';

export const ROOT = join(import.meta.dirname, '../..');
/** The README, and every page in `docs` and its subfolders. */
export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`),
];

export const readPage = (page: string) => readFileSync(join(ROOT, page), 'utf8');

/** What an example may use without importing it. */
const IMPLIED: Record<string, string> = {
  'nest-api-response': `ApiException ApiResponseModule byFormat Columns CursorPage CursorQuery DataKey defineEnvelope defineError Deprecated envelopes
    EnvelopeService Formats HttpCache inTransaction List ListFilter ListQuery ListSearch Restrict Page PageQuery Reply Throws ResponseContext ResponseMessage slot TransformService UseEnvelope UseTransformer
    type:ApiResponseOptions type:CursorRequest type:ErrorReporter type:HttpRequest type:ListRequest type:PageRequest type:Renderer
    type:RenderInput type:Transformer`,
  '@nestjs/common': `BadGatewayException Body ConflictException Controller Get Injectable Module NotFoundException Param ParseIntPipe Post type:CanActivate type:ExecutionContext`,
  'nest-api-response/typeorm': 'fromTypeOrm',
  '@nestjs/typeorm': 'InjectRepository',
  typeorm: 'type:DataSource Repository',
  zod: 'z',
  '@nestjs/swagger': 'ApiProperty DocumentBuilder SwaggerModule',
  './imagined-app':
    'app AppConfig CitiesService City CityTransformer CityView CurrentUser Decimal Example Exporter Invoice isAdmin type:User messages type:PrismaClient RegionsService RegionTransformer',
};

export function asModule(code: string) {
  const isMethod = /^@(Get|Post)\(/.test(code);
  const source = isMethod ? `export class Methods extends Example {\n${code}}\n` : code;
  const imports = Object.entries(IMPLIED).flatMap(([from, names]) =>
    names
      .split(/\s+/)
      .filter((entry) => {
        const name = entry.replace('type:', '');
        return (
          new RegExp(`\\b${name}\\b`).test(source) &&
          !new RegExp(`(class|const) ${name}\\b|import [^;]*\\b${name}\\b[^;]* from`).test(source)
        );
      })
      .map((entry) => `import { ${entry.replace(':', ' ')} } from '${from}';`),
  );
  return `${imports.join(' ')} export {};\n${source}`;
}

function allExamplesOf(page: string) {
  const text = readPage(page);
  return [...text.matchAll(/^```ts\n(.*?)^```/gms)].map((match) => ({
    page,
    heading: [...text.slice(0, match.index).matchAll(/^#+ (.*)/gm)].at(-1)?.[1] ?? '',
    source: asModule(match[1]),
  }));
}

/** Only test/system/package.json installs these. */
const needsLibrary = ({ source }: { source: string }) =>
  /from '(@sentry\/|drizzle-orm|kysely|knex|sequelize|@mikro-orm|mongoose)/.test(source);

/** A page's examples, but for those that test/system/libraries compiles. */
export const examplesOf = (page: string) =>
  allExamplesOf(page).filter((example) => !needsLibrary(example));

export const libraryExamplesOf = (page: string) => allExamplesOf(page).filter(needsLibrary);

export function exampleUnder(page: string, heading: string) {
  const example = allExamplesOf(`docs/${page}.md`).find((each) => each.heading === heading);
  if (!example) throw new Error(`docs/${page}.md has no example under "${heading}".`);
  return example.source;
}

/**
 * Runs the first example under a heading, and gives its exports.
 * A test in test/system passes its own `import()` as `load`, to reach the packages installed there.
 */
export function recipe(
  page: string,
  heading: string,
  load = (name: string): Promise<object> => import(name),
  adapt = (source: string) => source,
): Promise<any> {
  return runModule(adapt(exampleUnder(page, heading)), load);
}

/** Runs TypeScript whose imports come from `load`, and gives its exports. */
export async function runModule(
  source: string,
  load: (name: string) => Promise<object>,
  moreOptions: ts.CompilerOptions = {},
): Promise<any> {
  const compilerOptions = {
    module: ts.ModuleKind.CommonJS,
    target: ts.ScriptTarget.ES2025,
    experimentalDecorators: true,
    ...moreOptions,
  };
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  const names = [...outputText.matchAll(/require\(["'](.+?)["']\)/g)].map(([, name]) => name);
  const modules = new Map(
    await Promise.all(
      names.map(async (name) => [name, { __esModule: true, ...(await load(name)) }] as const),
    ),
  );
  const exports = {};
  compileFunction(outputText, ['require', 'exports'])((name: string) => modules.get(name), exports);
  return exports;
}

/** The type errors of some sources, as if they were files in a directory of the project. */
export function typeErrorsOf(sources: Record<string, string>, directory = 'test/docs') {
  // A sibling of `directory`, so that packages and relative imports resolve as they do there.
  using temporary = mkdtempDisposableSync(join(ROOT, dirname(directory), '.types-'));
  const tsconfig = {
    extends: join(ROOT, 'tsconfig.json'),
    compilerOptions: {
      module: 'preserve',
      moduleResolution: 'bundler',
      rootDir: ROOT,
      rootDirs: ['.', join(ROOT, directory)],
    },
    files: Object.keys(sources),
    include: [],
  };
  const files = { ...sources, 'tsconfig.json': JSON.stringify(tsconfig) };
  for (const [name, source] of Object.entries(files))
    writeFileSync(join(temporary.path, name), source);
  const compiler = join(ROOT, 'node_modules/@typescript/native/bin/tsc');
  const { status, stdout, stderr } = spawnSync(process.execPath, [compiler, '--pretty', 'false'], {
    cwd: temporary.path,
    encoding: 'utf8',
  });
  if (status !== 0 && !stdout.includes('error TS')) throw new Error(`tsc failed: ${stderr}`);
  // The continuation lines of a diagnostic are indented.
  return stdout.split(/\n(?=\S)/).filter(Boolean);
}
