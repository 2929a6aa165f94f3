import { posix } from 'node:path';
import { rules } from '../core/checks/option-rules';
import { toCamel, toKebab } from '../values/text/key-case';
import { renderSpec, renderTransformer } from './transformer.templates';

interface SchematicOptions {
  name: string;
  model?: string;
  plain?: boolean;
  type?: string;
  path?: string;
  sourceRoot: string;
  flat?: boolean;
  spec: boolean;
  specFileSuffix: string;
}

/** The part of the Angular devkit's `Tree` that the schematic uses. */
interface DevkitTree {
  create(path: string, content: string): void;
  read(path: string): Buffer | null;
  getDir(path: string): { visit(visitor: (path: string) => void): void };
}

const nameRule = rules.where('a name that starts with a letter, such as city', (value) =>
  /^[a-z][\w-]*$/i.test(String(value)),
);
const modelRule = rules.where("a class's name, such as City", (value) =>
  /^[A-Za-z_]\w*$/.test(String(value)),
);

export function transformer(options: SchematicOptions): (tree: DevkitTree) => void {
  return (tree) => {
    const kinds = options.type?.split(',').map((kind) => kind.trim()) ?? [];
    const modelName = options.model ?? kinds.find((kind) => kind !== 'plain');
    nameRule(posix.basename(options.name), 'The name');
    if (modelName !== undefined) modelRule(modelName, 'The model');

    const file = toKebab(posix.basename(options.name));
    const folder = posix.join(
      '/',
      options.sourceRoot,
      options.path ?? '',
      posix.dirname(options.name),
      options.flat ? '' : file,
    );
    // ES modules need `.js` on a relative import. In a CommonJS project, Jest would not resolve it.
    const extension = /"type"\s*:\s*"module"/.test(String(tree.read('/package.json'))) ? '.js' : '';
    const model = modelName
      ? {
          name: modelName,
          from: findImportPath(tree, modelName, options.sourceRoot, folder) + extension,
        }
      : undefined;
    const plain = Boolean(options.plain) || kinds.includes('plain');
    const input = { file, extension, name: toCamel(file), plain, model };
    const basePath = `${folder}/${file}.transformer`;
    tree.create(`${basePath}.ts`, renderTransformer(input));
    if (options.spec) tree.create(`${basePath}.${options.specFileSuffix}.ts`, renderSpec(input));
  };
}

function findImportPath(
  tree: DevkitTree,
  model: string,
  sourceRoot: string,
  folder: string,
): string {
  const declaration = new RegExp(
    `export\\s+(?:abstract\\s+)?(?:class|interface|type)\\s+${model}\\b`,
  );
  const files: string[] = [];
  tree.getDir(sourceRoot).visit((path) => {
    if (path.endsWith('.ts') && declaration.test(String(tree.read(path)))) files.push(path);
  });
  const [nearest] = files
    .map((path) => posix.relative(folder, path).slice(0, -'.ts'.length))
    .sort((a, b) => a.length - b.length);
  if (!nearest)
    throw new Error(
      `No file in ${sourceRoot} exports ${model}. Write the model first, or leave the option out.`,
    );
  return nearest.startsWith('.') ? nearest : `./${nearest}`;
}
