/*
 * A Prisma client exposes its fields' names and types, but not which are optional, which are the key, or where a
 * relation leads. So this file parses the schema's text, which the client holds.
 */

export interface SchemaMember {
  readonly name: string;
  /** A scalar's type, or the name of an enum or a model. */
  readonly type: string;
  readonly isList: boolean;
  readonly isOptional: boolean;
  readonly attributes: string;
  /** The name in `@relation()`, which tells apart two relations between the same models. */
  readonly relationName: string | undefined;
}

export interface ModelBlock {
  readonly name: string;
  readonly isView: boolean;
  /** The fields of its `@id`. */
  readonly key: readonly string[];
  /** The fields that tell rows apart: `key`, or else the first unique fields that are required. A view may have none. */
  readonly uniqueKey: readonly string[];
  readonly members: ReadonlyMap<string, SchemaMember>;
}

interface EnumBlock {
  readonly databaseName: string;
  /** Each value by its name in the database, in the schema's order. */
  readonly values: ReadonlyMap<string, string>;
}

export class PrismaSchema {
  readonly models = new Map<string, ModelBlock>();
  readonly enums = new Map<string, EnumBlock>();
  readonly provider: string;
  readonly hasForeignKeys: boolean;

  constructor(text: string) {
    const withoutComments = text.replace(/("(?:[^"\\\n]|\\.)*")|\/\/.*|\/\*[^]*?\*\//g, '$1');
    this.provider =
      /datasource\s+\w+\s*\{[^}]*?provider\s*=\s*"(\w+)"/.exec(withoutComments)?.[1] ?? '';
    this.hasForeignKeys = !/relationMode\s*=\s*"prisma"/.test(withoutComments);
    const blocks = withoutComments.matchAll(
      /^\s*(model|view|enum)\s+(\w+)\s*\{((?:"(?:[^"\\\n]|\\.)*"|[^"}])*)\}/gm,
    );
    for (const [, kind, name = '', body = ''] of blocks) {
      if (kind === 'enum') this.enums.set(name, parseEnum(name, body));
      else this.models.set(name, parseModel(name, body, kind === 'view'));
    }
  }

  get isPostgres(): boolean {
    return this.provider.startsWith('postgres');
  }
}

/** Finds the other side of a relation. Prisma requires every relation to have one. */
export function findOppositeRelation(
  relation: SchemaMember,
  owner: ModelBlock,
  target: ModelBlock,
): SchemaMember | undefined {
  return [...target.members.values()].find(
    ({ name, type, relationName }) =>
      type === owner.name &&
      relationName === relation.relationName &&
      (owner !== target || name !== relation.name),
  );
}

function parseModel(name: string, body: string, isView: boolean): ModelBlock {
  const lines = body.matchAll(/^[ \t]*(\w+)[ \t]+(\w+)(\[\]|\?)?(.*)$/gm);
  const members = [...lines].map(([, member = '', type = '', mark, attributes = '']) => ({
    name: member,
    type,
    isList: mark === '[]',
    isOptional: mark === '?',
    attributes: attributes.replace(/"(?:[^"\\]|\\.)*"/g, ''),
    relationName: /@relation\(\s*(?:.*\bname\s*:\s*)?"((?:[^"\\]|\\.)*)"/.exec(attributes)?.[1],
  }));
  const findFieldsWith = (attribute: string): string[][] => [
    ...members
      .filter(({ attributes }) => new RegExp(`@${attribute}\\b`).test(attributes))
      .map((member) => [member.name]),
    // A partial index, which has a `where`, is unique only among some rows.
    ...[
      ...body.matchAll(new RegExp(`@@${attribute}\\((?!.*\\bwhere:)[^[]*\\[([^\\]]*)\\]`, 'g')),
    ].map(([, list = '']) => list.replace(/\([^)]*\)/g, '').match(/\w+/g) ?? []),
  ];
  const byName = new Map(members.map((member) => [member.name, member]));
  const [key = []] = findFieldsWith('id');
  const unique = findFieldsWith('unique').find((names) =>
    names.every((field) => !byName.get(field)?.isOptional),
  );
  return { name, isView, key, uniqueKey: key.length > 0 ? key : (unique ?? []), members: byName };
}

function parseEnum(name: string, body: string): EnumBlock {
  const lines = body.matchAll(/^[ \t]*(\w+)(?:[ \t]+@map\((?:name:\s*)?"(.*)"\))?/gm);
  return {
    databaseName: /@@map\((?:name:\s*)?"(.*)"\)/.exec(body)?.[1] ?? name,
    values: new Map([...lines].map(([, value = '', mapped]) => [mapped ?? value, value])),
  };
}
