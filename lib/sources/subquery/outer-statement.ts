import type { ListCondition, ListPlan, ListValue } from '../../lists/source/list-source';
import type { RowKey } from '../../lists/source/orm-source';
import { compileCondition, compileKeyList, compileOrder, type SqlWriter } from '../sql/compiler';
import type { Dialect, Operand } from '../sql/dialects/dialect';
import { readElements, readJsonValue, toArray } from '../sql/nested-values';
import type { ValueTable } from '../sql/summary-queries';
import type { BoundSql, Subquery, SubqueryField } from './subquery';

/** Stands for the handler's statement. A value's mark has its number between the two NULs, which no name can hold. */
const STATEMENT_MARK = '\0\0';

type Slice = Omit<ListPlan, 'needsPositions'>;

/** The fields of one list. */
interface SubqueryFields {
  readonly rowKey: readonly string[];
  field(path: string): SubqueryField | undefined;
}

/**
 * One statement that selects from the handler's. Its text holds marks until {@link finish}, so that its parts may be
 * written in any order and used several times, and the handler's SQL is never searched or changed.
 */
export class OuterStatement implements SqlWriter {
  readonly dialect: Dialect;
  private readonly values: unknown[] = [];
  private readonly conditions = new Map<ListCondition, string>();
  private readonly operands = new Map<string, Operand<SubqueryField>>();
  private readonly table: string;
  private aliases = 0;

  constructor(
    private readonly subquery: Subquery<unknown>,
    private readonly fields: SubqueryFields,
  ) {
    this.dialect = subquery.dialect;
    const names = subquery.columns?.join(', ');
    if (!names) this.table = `(${STATEMENT_MARK}) t`;
    else if (this.dialect.renamesColumns) this.table = `(${STATEMENT_MARK}) t(${names})`;
    else this.table = `(WITH listed(${names}) AS (${STATEMENT_MARK}) SELECT * FROM listed) t`;
  }

  readonly column = (path: string): Operand<SubqueryField> =>
    this.operands.getOrInsertComputed(path, () => this.toOperand(path));

  readonly toStoredValue = (path: string, value: ListValue): unknown =>
    this.fields.field(path)?.toStored?.(value) ?? value;

  readonly newAlias = (): string => `element${this.aliases++}`;

  get rowColumns(): string {
    return this.subquery.rowColumns?.map((name) => `t.${name}`).join(', ') ?? 't.*';
  }

  /** Writes what follows `FROM`, for the rows that meet a condition. */
  from(where: ListCondition, joined = ''): string {
    const condition = this.conditions.getOrInsertComputed(where, () =>
      compileCondition(this, where),
    );
    return `${this.table}${joined} WHERE ${condition}`;
  }

  selectCount(where: ListCondition): string {
    return `SELECT COUNT(*) AS tally FROM ${this.from(where)}`;
  }

  /** Selects from a slice of the rows, in order. */
  selectSlice(columns: string, slice: Slice): string {
    const { where, order, offset, limit } = slice;
    const terms = compileOrder(this, order, where).map(
      ({ sql, direction, nulls }) => `${sql} ${direction}${nulls ? ` ${nulls}` : ''}`,
    );
    const sql = `SELECT ${columns} FROM ${this.from(where)} ORDER BY ${terms.join(', ')} LIMIT ${limit} OFFSET ${offset}`;
    const fix = this.dialect.findSortFix?.(order.map(({ path }) => this.column(path).field));
    return fix?.(sql) ?? sql;
  }

  /** Selects the keys of a slice, for a dialect with `keyArrays`. They become text only after the sort, which then has less data to move. */
  selectKeyArrays(slice: Slice): string {
    const { dialect } = this;
    const operands = this.fields.rowKey.map(this.column);
    const columns = operands.map(({ sql }, at) => `${sql} AS part${at}`).join(', ');
    const texts = operands.map((operand, at) => dialect.exact({ ...operand, sql: `part${at}` }));
    const sorted = `(${this.selectSlice(columns, slice)})`;
    return `SELECT * FROM ${dialect.keyArrays?.select(texts.join(', '), sorted)} chunks`;
  }

  /** Builds the tables of a summary. Each array gets its own, so that its elements repeat no other value. */
  toValueTables(where: ListCondition, paths: readonly string[]): ValueTable[] {
    const groups = Map.groupBy(new Set(paths), (path) => this.column(path).field.array && path);
    return [...groups.values()].map((group) => this.toValueTable(where, group));
  }

  toValueTable(where: ListCondition, paths: readonly string[]): ValueTable {
    const { dialect } = this;
    const path = paths[0] as string;
    const whole = this.column(path);
    if (!whole.field.array) {
      const operands = paths.map((each): [string, Operand] => {
        const operand = this.column(each);
        const sql = operand.field.isDeclared ? dialect.comparable(operand) : operand.sql;
        return [each, { ...operand, sql }];
      });
      return { from: this.from(where), operands: new Map(operands) };
    }
    const array = { ...whole, sql: toArray(dialect, whole) };
    const { table, element } = readElements(dialect, array, this.newAlias());
    return {
      from: this.from(where, `, ${table}`),
      operands: new Map([[path, element]]),
      ownerKey: this.fields.rowKey.map((part) => this.column(part).sql),
    };
  }

  hasKey(keys: readonly RowKey[], keysPerList: number, isScanned: boolean): string {
    const operands = this.fields.rowKey.map(this.column);
    return `(${compileKeyList(this.dialect, operands, keys, keysPerList, isScanned)})`;
  }

  /** Replaces the marks with the handler's statement and with placeholders. */
  finish(text: string): BoundSql {
    const { statement, placeholders } = this.subquery;
    const isNumbered = placeholders === '$';
    let parameters = isNumbered ? [...statement.parameters] : [];
    /** A numbered placeholder can stand for its value each time. */
    const numbers = new Map<string, number>();
    const add = (at: string): number => parameters.push(this.toParameter(this.values[Number(at)]));
    let sql = '';
    for (const [at, piece] of text.split('\0').entries()) {
      if (at % 2 === 0) sql += piece;
      else if (piece === '') {
        if (!isNumbered) parameters = parameters.concat(statement.parameters);
        sql += statement.sql;
      } else if (isNumbered) sql += `$${numbers.getOrInsertComputed(piece, () => add(piece))}`;
      else {
        add(piece);
        sql += '?';
      }
    }
    return { sql, parameters };
  }

  private readonly bind = (value: unknown): string => `\0${this.values.push(value) - 1}\0`;

  private toOperand(path: string): Operand<SubqueryField> {
    const { dialect, fields } = this;
    const field = fields.field(path) as SubqueryField;
    const sql = `t.${dialect.quote(field.name)}`;
    const operand = { sql, field, bind: this.bind, isKey: fields.rowKey.includes(path) };
    if (field.jsonKeys) return readJsonValue(dialect, operand);
    const mayBeNative = field.array && field.isGuessed && field.array.storage === 'json';
    return mayBeNative ? { ...operand, sql: dialect.arrayToJson?.(sql) ?? sql } : operand;
  }

  private toParameter(value: unknown): unknown {
    if (value instanceof Date) return this.subquery.formatTime?.(value) ?? value;
    return Array.isArray(value) ? toArrayLiteral(value) : value;
  }
}

/** Writes a list as PostgreSQL's text for an array, since some libraries would spread a real array into several values. */
function toArrayLiteral(values: readonly unknown[]): string {
  return `{${values.map((value) => `"${String(value).replace(/["\\]/g, '\\$&')}"`).join(',')}}`;
}
