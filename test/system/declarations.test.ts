import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { write } from './support/packages';
import { ROOT, scratch } from './support/processes';

/* An app with `declaration: true` must be able to name every type that it infers from the package. */

const OPTIONS = {
  module: ts.ModuleKind.NodeNext,
  strict: true,
  declaration: true,
  skipLibCheck: true,
  typeRoots: [join(ROOT, 'node_modules/@types')],
  types: ['node'],
};

const BY_HAND = `
export const Paid = api.defineError({ code: 'paid', status: 409, message: '{order} was paid on {day}.' });
export const paid = new Paid({ order: 1, day: 2 });
export const slots = { ...api.slot };
export const narrowCell = (cell: api.Cell) => (typeof cell === 'object' ? cell : undefined);
export const narrowCondition = (condition: api.ListCondition) => (condition.op === 'eq' ? condition : undefined);
export const getColumn = ({ options }: api.RenderInput) => options.columns?.[0];
`;

/** Type expressions for all that can be reached from an export in one step. */
function reachedFrom(checker: ts.TypeChecker, symbol: ts.Symbol, name: string) {
  const membersOf = (expression: string, type: ts.Type) => [
    expression,
    ...type
      .getProperties()
      .filter((member) =>
        member.declarations?.[0].getSourceFile().fileName.includes('nest-api-response/dist'),
      )
      .filter(
        ({ declarations = [] }) =>
          !(
            ts.getCombinedModifierFlags(declarations[0]) &
            ts.ModifierFlags.NonPublicAccessibilityModifier
          ),
      )
      .filter((member) => !/^(__|#)/.test(member.name))
      .map((member) => `NonNullable<${expression}['${member.name}']>`),
  ];
  const parameters = (symbol.declarations![0] as ts.ClassDeclaration).typeParameters ?? [];
  const required = parameters.filter((parameter) => !parameter.default).map(() => 'never');
  const typeName = required.length > 0 ? `${name}<${required.join()}>` : name;
  return [
    ...(symbol.flags & ts.SymbolFlags.Value
      ? membersOf(`(typeof ${name})`, checker.getTypeOfSymbol(symbol))
      : []),
    ...(symbol.flags & ts.SymbolFlags.Type
      ? membersOf(typeName, checker.getDeclaredTypeOfSymbol(symbol))
      : []),
  ];
}

it('names every inferred type through an entry point', () => {
  const app = join(scratch, 'app');
  const installed = join(app, 'node_modules/nest-api-response');
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(installed, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(scratch, 'node_modules'));
  const imports = `
    import * as api from 'nest-api-response';
    import * as openapi from 'nest-api-response/openapi';
    import * as testing from 'nest-api-response/testing';
    import '@nestjs/common';`;
  const compile = (source: string) => {
    write(app, { 'main.ts': source });
    return ts.createProgram([join(app, 'main.ts')], OPTIONS);
  };

  const entries = compile(imports);
  const checker = entries.getTypeChecker();
  const statements = entries.getSourceFile(join(app, 'main.ts'))!.statements as readonly any[];
  const types = statements
    .slice(0, 3)
    .flatMap(({ moduleSpecifier, importClause }) =>
      checker
        .getExportsOfModule(checker.getSymbolAtLocation(moduleSpecifier)!)
        .flatMap((symbol) =>
          reachedFrom(
            checker,
            checker.getAliasedSymbol(symbol),
            `${importClause.namedBindings.name.text}.${symbol.name}`,
          ),
        ),
    );
  const lines = types.map(
    (type, index) => `export const inferred${index} = infer<Result<${type}>>();`,
  );
  const program = compile(`${imports}
    type Result<T> = T extends (...args: never[]) => infer Returned ? Returned : T;
    declare function infer<T>(): T;
    ${BY_HAND}${lines.join('\n')}`);
  const errors = [...program.getSemanticDiagnostics(), ...program.getDeclarationDiagnostics()].map(
    ({ messageText }) =>
      ts
        .flattenDiagnosticMessageText(messageText, ' ')
        .replace(/'inferred(\d+)'/, (_, index) => types[index]),
  );
  expect(types.length).toBeGreaterThan(200);
  expect(errors).toEqual([]);
});

it('gives every export, and every member of one, a comment that an editor shows', () => {
  const sources = ['typeorm', 'prisma', 'raw-sql', 'drizzle', 'mongoose'].map(
    (name) => `sources/${name}/`,
  );
  const entries = ['', 'openapi/', 'testing/', ...sources].map((folder) =>
    join(ROOT, `dist/${folder}index.d.ts`),
  );
  const program = ts.createProgram(entries, OPTIONS);
  const checker = program.getTypeChecker();
  const isOwnAndPublic = ({ declarations: [first] = [], name }: ts.Symbol) =>
    first?.getSourceFile().fileName.startsWith(join(ROOT, 'dist')) &&
    !/^(__|#|prototype$)/.test(name) &&
    !(ts.getCombinedModifierFlags(first) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const seen = new Set<ts.Symbol>();
  const bare: string[] = [];
  const visit = (symbol: ts.Symbol, path: string) => {
    if (seen.has(symbol)) return;
    seen.add(symbol);
    if (symbol.getDocumentationComment(checker).length === 0) bare.push(path);
    const types = [
      checker.getTypeOfSymbol(symbol),
      checker.getDeclaredTypeOfSymbol(symbol),
    ].flatMap((type) => [
      type,
      // The options that a function takes.
      ...type
        .getCallSignatures()
        .flatMap(({ parameters }) => parameters.map((each) => checker.getTypeOfSymbol(each))),
    ]);
    for (const type of types
      .map((each) => each.getNonNullableType())
      .filter((each) => !each.isUnion()))
      for (const member of type.getProperties().filter(isOwnAndPublic))
        visit(member, `${path}.${member.name}`);
  };
  for (const entry of entries)
    for (const each of checker.getExportsOfModule(
      checker.getSymbolAtLocation(program.getSourceFile(entry)!)!,
    ))
      visit(checker.getAliasedSymbol(each), each.name);
  expect([seen.size > 300, bare]).toEqual([true, []]);
});
