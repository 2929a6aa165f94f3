import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Copies the files that match `patterns` in `sourceDirectory` to the same paths in the output. */
export function copyAssets(sourceDirectory, patterns) {
  return {
    name: 'copy-assets',
    generateBundle() {
      for (const fileName of globSync(patterns, { cwd: sourceDirectory })) {
        const source = readFileSync(join(sourceDirectory, fileName));
        this.emitFile({ type: 'asset', fileName, source });
      }
    },
  };
}

/** Writes the licence of each bundled package to `THIRD-PARTY-LICENSES.txt`. Fails if a package has no licence file. */
export function emitLicenses() {
  return {
    name: 'emit-licenses',
    generateBundle() {
      const directories = this.getModuleIds()
        .map((id) => /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0])
        .filter(Boolean);
      const source = [...new Set(directories)].map(readLicense).sort().join('\n\n');
      this.emitFile({ type: 'asset', fileName: 'THIRD-PARTY-LICENSES.txt', source });
    },
  };
}

function readLicense(directory) {
  const readFile = (fileName) => readFileSync(join(directory, fileName), 'utf8');
  const { name, version } = JSON.parse(readFile('package.json'));
  const [licenseFile] = globSync('LICENSE*', { cwd: directory });
  if (!licenseFile) throw new Error(`The bundled package ${name} has no LICENSE file.`);
  return `# ${name} ${version}\n\n${readFile(licenseFile)}`;
}
