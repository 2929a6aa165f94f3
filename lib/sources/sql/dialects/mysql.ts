import { isNumeric } from '../../../core/value-type';
import { UnfitPositionError } from '../../../lists/source/orm-source';
import { hasOnlyAsciiForms } from '../../../values/text/letter-case';
import type { SqlColumn } from '../sql-column';
import {
  type Dialect,
  inList,
  type Operand,
  standard,
  toBytesLiteral,
  toLikePattern,
  toRegexPattern,
} from './dialect';
import { mysqlJson } from './mysql-json';

/** In bytes. This is enough for the longest text that a cursor can hold. */
const SORT_SETTING = 'max_sort_length=8192';
const SHORT_TEXT_LENGTH = 255;

/** A computed quotient, such as an average, is compared by more digits than it shows or is sorted by. */
function mayHideDigits({ field: { isGuessed, storedAs }, isKey }: Operand): boolean {
  return isGuessed === true && !isKey && (storedAs === 'integer' || storedAs === 'decimal');
}

export const mysql: Dialect = {
  ...standard,
  supportsNullsOrder: false,
  indexesEveryOrder: false,
  runsSubqueriesOnce: false,
  needsWholeViewGrouped: true,
  json: mysqlJson,
  quote: (name) => `\`${name.replaceAll('`', '``')}\``,
  // MySQL overlooks that a `JSON_TABLE` depends on the outer row, and would evaluate the subquery once for all rows.
  // `COUNT` keeps it from becoming a semijoin, and the always-true `<=>` makes the dependency visible.
  hasElement: (array, table, where) =>
    `((SELECT COUNT(*) FROM ${table} WHERE ${where} AND ${array} <=> ${array}) > 0)`,
  // An enum or a set sorts by its place in the definition, but compares as text. Bits have no text.
  comparable({ sql, field: { columnType, isDeclared } }) {
    if (isDeclared && columnType === 'date') return `DATE(${sql})`;
    if (columnType === 'bit') return `(${sql} + 0)`;
    return columnType === 'enum' || columnType === 'set' ? `CAST(${sql} AS CHAR)` : sql;
  },
  sortable(operand) {
    const { sql, field } = operand;
    if (mayHideDigits(operand)) return `CAST(CAST(${sql} + 0 AS CHAR) AS DECIMAL(65, 30))`;
    // COALESCE turns an enum into text, and leaves any other type as it is.
    return field.mayBeEnum ? `COALESCE(${sql})` : mysql.comparable(operand);
  },
  exact(operand) {
    const { sql, field } = operand;
    const { storedAs, isGuessed, isConverted } = field;
    // As text, a FLOAT has only six digits.
    if (storedAs === 'number') return `(${sql} + 0e0)`;
    if (mayHideDigits(operand))
      return `TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM CAST(${mysql.sortable(operand)} AS CHAR)))`;
    // CONCAT gives the text of any value but bytes, which a cast would spoil.
    if (field.isDeclared && (storedAs === 'text' || storedAs === 'uuid')) return `CONCAT(${sql})`;
    const isText = storedAs === 'text' && (!isGuessed || isConverted);
    if (isText || storedAs === 'binary') return sql;
    return `CAST(${mysql.comparable(operand)} AS CHAR)`;
  },
  bindValue({ field: { storedAs, columnType }, bind }, value, comparison) {
    if (comparison?.microseconds)
      return `DATE_ADD(${bind(value)}, INTERVAL ${comparison.microseconds} MICROSECOND)`;
    // A number in quotes would be compared as a double.
    if (storedAs === 'integer' || storedAs === 'decimal')
      return `CAST(${bind(value)} AS DECIMAL(65, 30))`;
    if (storedAs === 'text') return bind(typeof value === 'number' ? String(value) : value);
    return columnType === 'float' ? `CAST(${bind(value)} AS FLOAT)` : bind(value);
  },
  bindPosition(operand, value) {
    const { sql, field, bind } = operand;
    const isText = field.storedAs === 'text' || field.storedAs === 'binary';
    if (!isText && /^(?:NaN|-?infinity)$/i.test(String(value))) throw new UnfitPositionError();
    const isDouble =
      field.storedAs === 'number' || (isNumeric(field.storedAs) && /^[\d.-]+e/.test(String(value)));
    const bytes = toBytesLiteral(field, value);
    if (!bytes) return isDouble ? bind(value) : mysql.bindValue(operand, value);
    // A text may be spelled as the position of bytes is.
    return field.isDeclared ? `IF(CHARSET(${sql}) = 'binary', ${bytes}, ${bind(value)})` : bytes;
  },
  // MySQL rewrites `IS NULL` on a date that is NOT NULL to a comparison with the zero date, which fails on a union.
  isNull: (sql) => `(${sql} <=> NULL)`,
  // The extra NULLs match nothing, but make the condition an index range. A plain one is read from its first tied row.
  seekNull: ({ sql, field }) =>
    field.isRelated || field.isGuessed
      ? mysql.isNull(sql)
      : `(${mysql.isNull(sql)} OR ${sql} IN (NULL, NULL))`,
  equalsPosition: (sql, value) => `${sql} IN (${value}, NULL)`,
  // The value may be a quotient with hidden digits. It ties with a position if it shows the same text.
  compareUntyped(operand, op, position) {
    const { sql } = operand;
    const bound = mysql.bindPosition(operand, position);
    const showsPosition = `CAST(${mysql.exact(operand)} AS BINARY) = CAST(${bound} AS BINARY)`;
    const isTied = `(${sql} = ${bound} OR ${showsPosition})`;
    if (op === 'eq') return isTied;
    const isBeyond = `${sql} ${op.startsWith('g') ? '>' : '<'} ${bound}`;
    return `(${isBeyond} ${op.endsWith('e') ? 'OR' : 'AND NOT'} ${isTied})`;
  },
  // A FLOAT's text has the digits that a row shows.
  toSummands: ({ sql, field }) =>
    field.storedAs === 'number' ? { float: `(CAST(${sql} AS CHAR) + 0e0)` } : { exact: sql },
  combine: (columns) => `CONCAT_WS(',', ${columns.map((sql) => `QUOTE(${sql})`).join(', ')})`,
  // A column's own collation may heed case, or ignore accents.
  matchesText({ sql, bind }, text, isPrefix) {
    const binary = `CONVERT(${sql} USING utf8mb4) COLLATE utf8mb4_bin`;
    return hasOnlyAsciiForms(text)
      ? `LOWER(${binary}) LIKE ${bind(toLikePattern(text.toLowerCase(), isPrefix))} ESCAPE '!'`
      : `${binary} REGEXP ${bind(toRegexPattern(text, isPrefix))}`;
  },
  inKeys: (operands, keys) => inList(mysql, operands, keys),
  findSortFix: (columns) => (columns.some(mayBeLongText) ? sortTextsWhole : undefined),
};

function mayBeLongText({ storedAs, isGuessed, columnType, length = 0 }: SqlColumn): boolean {
  if (storedAs !== 'text' && storedAs !== 'binary') return false;
  return isGuessed || /text|blob/.test(columnType) || length > SHORT_TEXT_LENGTH;
}

/**
 * By default a text is sorted by its first 1,024 bytes only, but compared whole, so a cursor would skip rows.
 * MariaDB obeys the first SQL comment, and MySQL the second.
 */
function sortTextsWhole(sql: string): string {
  const hinted = sql.replace(
    /(?<=^(?:\/\*.*?\*\/ )?)SELECT (?:\/\*\+(.*?)\*\/)?/s,
    `SELECT /*+ SET_VAR(${SORT_SETTING}) $1 */ `,
  );
  return `/*M! SET STATEMENT ${SORT_SETTING} FOR */ ${hinted}`;
}
