import { matchesNull } from '../../lists/source/conditions';
import { compileOnValues, type SqlWriter } from '../sql/compiler';
import type { Operand } from '../sql/dialects/dialect';
import { readJsonValue } from '../sql/nested-values';
import type { QueryField } from './derived-fields';
import { type EntityField, isToMany } from './entity-model';
import { writeCount, writeHasRelatedRow } from './related-rows';
import type { Statement } from './statement';

/** Finds the SQL for any field of a list, and joins the relations that it needs. */
export function toOperand(statement: Statement, path: string): Operand<QueryField> {
  const field = statement.query.field(path) as QueryField;
  if ('column' in field) {
    const operand = statement.operand(field);
    return field.jsonKeys ? readJsonValue(statement.dialect, operand) : operand;
  }
  const sql = 'counted' in field ? writeCount(statement, field.counted) : `(${field.expression})`;
  return { sql, field, bind: statement.bind, isKey: false };
}

/** Adapts a statement to the SQL compiler. */
export function toSqlWriter(statement: Statement): SqlWriter {
  const { query, dialect } = statement;
  return {
    dialect,
    column: (path) => toOperand(statement, path),
    toStoredValue: (path, value) => query.toStoredValue(path, value),
    newAlias: () => statement.newName(),
    hasRelatedRow(path, condition) {
      const { relations } = query.field(path) as EntityField;
      if (!relations.some(isToMany)) return undefined;
      const write = (rows: Statement): string =>
        compileOnValues(toSqlWriter(rows), path, condition);
      return writeHasRelatedRow(statement, relations, write, matchesNull(condition));
    },
  };
}
