export interface TemplateInput {
  /** The name in kebab case, such as `sales-region`. */
  file: string;
  /** The name in camel case, such as `salesRegion`. */
  name: string;
  /** The extension of relative imports: `.js` or nothing. */
  extension: string;
  plain: boolean;
  model: { name: string; from: string } | undefined;
}

const capitalize = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1);

function toExportName({ name, plain }: TemplateInput): string {
  return plain ? `transform${capitalize(name)}` : `${capitalize(name)}Transformer`;
}

export function renderTransformer(input: TemplateInput): string {
  const { file, name, plain, model } = input;
  const type = model?.name ?? capitalize(name);
  const modelSource = model
    ? `import type { ${type} } from '${model.from}';`
    : `export interface ${type} {\n  id: number;\n}`;
  if (plain)
    return `${modelSource}\n\nexport function ${toExportName(input)}(model: ${type}) {\n  return { id: model.id };\n}\n`;
  return `import { Injectable } from '@nestjs/common';
import type { Transformer } from 'nest-api-response';
${model ? '' : '\n'}${modelSource}

@Injectable()
export class ${toExportName(input)} implements Transformer<${type}> {
  readonly type = '${file}';

  transform(model: ${type}) {
    return { id: model.id };
  }
}
`;
}

export function renderSpec(input: TemplateInput): string {
  const exported = toExportName(input);
  return `import { ${exported} } from './${input.file}.transformer${input.extension}';

describe('${exported}', () => {
  it('shows only the fields that it names', () => {
    const model = { id: 1, secret: 'hidden' } as never;

    expect(${input.plain ? exported : `new ${exported}().transform`}(model)).toEqual({ id: 1 });
  });
});
`;
}
