import type { ListField } from '../../lists/source/list-source';

/** A relation of a {@link SourceModel}. `definition` is the ORM's own description of it. */
export interface ModelRelation<Column extends ListField, Relation> {
  readonly definition: Relation;
  readonly target: SourceModel<Column, Relation>;
  readonly isMany: boolean;
  /** Whether a row may have no related row, or none that the handler may read. */
  readonly mayBeMissing: boolean;
}

/** A column at a dotted path, with the relations that lead to it. */
export type ModelField<Column, Relation> = Column & {
  readonly relations: readonly Relation[];
  readonly isRelated?: boolean;
};

/** One entity, table or collection. A source describes this one level, and {@link field} follows paths across levels. */
export abstract class SourceModel<Column extends ListField, Relation> {
  /** The names of the primary key's columns. */
  abstract readonly key: readonly string[];
  private readonly fields = new Map<string, ModelField<Column, Relation> | undefined>();

  /** A name may have dots, as that of an embedded column has. */
  abstract column(name: string): Column | undefined;
  abstract relation(name: string): ModelRelation<Column, Relation> | undefined;

  /** Finds the column at a path such as `author.name`. The relations on the way can make it nullable or to-many. */
  field(path: string): ModelField<Column, Relation> | undefined {
    if (!this.fields.has(path)) this.fields.set(path, this.followPath(path));
    return this.fields.get(path);
  }

  /** Finds the relations along a path that ends in one, such as `author.books`. */
  findRelations(path: string): Relation[] | undefined {
    for (const { index } of `${path}.`.matchAll(/\./g)) {
      const relation = this.relation(path.slice(0, index));
      const rest = index < path.length ? relation?.target.findRelations(path.slice(index + 1)) : [];
      if (relation && rest) return [relation.definition, ...rest];
    }
    return undefined;
  }

  private followPath(path: string): ModelField<Column, Relation> | undefined {
    const column = this.column(path);
    if (column) return { isMany: false, ...column, relations: [] };
    for (const { index } of path.matchAll(/\./g)) {
      const relation = this.relation(path.slice(0, index));
      const field = relation?.target.field(path.slice(index + 1));
      if (!relation || !field) continue;
      return {
        ...field,
        relations: [relation.definition, ...field.relations],
        isRelated: true,
        isNullable: field.isNullable || relation.mayBeMissing,
        isMany: field.isMany || relation.isMany,
      };
    }
    return undefined;
  }
}
