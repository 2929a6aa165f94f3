const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const path = require('node:path');

/* Compares the built declarations with the reports in test/api. With --local, it updates them. */

const root = path.join(__dirname, '../..');
const ENTRIES = {
  root: 'index',
  openapi: 'openapi/index',
  testing: 'testing/index',
  typeorm: 'sources/typeorm/index',
  prisma: 'sources/prisma/index',
  sql: 'sources/raw-sql/index',
  drizzle: 'sources/drizzle/index',
  mongoose: 'sources/mongoose/index',
};

for (const [name, entry] of Object.entries(ENTRIES)) {
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: path.join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      newlineKind: 'lf',
      mainEntryPointFilePath: path.join(root, `dist/${entry}.d.ts`),
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            module: 'nodenext',
            target: 'esnext',
            types: ['node'],
            skipLibCheck: true,
          },
          files: [`dist/${entry}.d.ts`],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: path.join(root, 'test/api'),
        reportTempFolder: path.join(root, 'node_modules/.cache/api'),
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { default: { logLevel: 'none' } },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  });
  if (!Extractor.invoke(config, { localBuild: process.argv.includes('--local') }).succeeded)
    process.exitCode = 1;
}
