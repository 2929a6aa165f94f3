import { isNumeric } from '../../../core/value-type';
import type { ListPosition } from '../../../lists/paging/list-position';
import type { ListComparison } from '../../../lists/source/list-source';
import { splitIntoChunks } from '../../../values/chunks';
import { DECIMAL, DOUBLE_DIGITS } from '../../../values/scalars/decimal';
import { caseForms, hasOnlyAsciiForms } from '../../../values/text/letter-case';
import { type Dialect, type Operand, standard, toBytesLiteral, toLikePattern } from './dialect';
import { sqliteJson } from './sqlite-json';

const INFINITY = /^-?Infinity$/;
/** Of a guessed column's integers, `exact` gives only the unsafe ones as text. */
const UNSAFE_INTEGER = /^-?\d{16,19}$/;

/* A computed value has no type affinity in SQLite, so text that is compared with it must be cast to a number. */
export const sqlite: Dialect = {
  ...standard,
  hasSizedIntegers: false,
  json: sqliteJson,
  literal: { select: (sql) => `quote(${sql})`, read: readLiteral },
  comparable({ sql, field: { isDeclared, storedAs } }) {
    if (!isDeclared || !storedAs?.startsWith('date')) return sql;
    return storedAs === 'date' ? `substr(${toUtcText(sql)}, 1, 10)` : toUtcText(sql);
  },
  exact({ sql, field }) {
    const safe = Number.MAX_SAFE_INTEGER;
    const unsafe = field.isGuessed ? ` AND ${sql} NOT BETWEEN -${safe} AND ${safe}` : '';
    return `CASE WHEN typeof(${sql}) = 'integer'${unsafe} THEN CAST(${sql} AS text) ELSE ${sql} END`;
  },
  bindValue({ sql, field, bind }, value, comparison) {
    if (typeof value === 'boolean') return bind(Number(value));
    if (value instanceof Date) return bind(formatTime(value, comparison));
    if (!field.isGuessed || typeof value !== 'string' || !DECIMAL.test(value)) return bind(value);
    const number = `CAST(${bind(value)} AS numeric)`;
    if (isNumeric(field.storedAs)) return number;
    return `CASE typeof(${sql}) WHEN 'text' THEN ${bind(value)} ELSE ${number} END`;
  },
  bindPosition(operand, value) {
    const { sql, field, bind } = operand;
    const isNumber = isNumeric(field.storedAs);
    if (field.isDeclared && typeof value === 'string') {
      const other = findOtherMeaning(operand, value);
      return other
        ? `CASE typeof(${sql}) WHEN 'text' THEN ${bind(value)} ELSE ${other} END`
        : bind(value);
    }
    if (isNumber && INFINITY.test(String(value))) return toInfinity(value);
    const isText = !isNumber && typeof value === 'string' && !UNSAFE_INTEGER.test(value);
    return (
      toBytesLiteral(field, value) ?? (isText ? bind(value) : sqlite.bindValue(operand, value))
    );
  },
  // A decimal is stored as a float. Its whole part is added up exactly, so that a large sum keeps its cents.
  toSummands({ sql, field }) {
    if (field.storedAs === 'number') return { float: sql };
    const whole = `CAST(${sql} AS integer)`;
    const fraction = `round(${sql} - ${whole}, ${DOUBLE_DIGITS} - length(abs(${whole})))`;
    return { exact: whole, float: `(CASE ${whole} WHEN 0 THEN ${sql} ELSE ${fraction} END)` };
  },
  combine: (columns) => columns.map((sql) => `quote(${sql})`).join(` || ',' || `),
  // LIKE knows the case of ASCII letters only.
  matchesText({ sql, bind }, text, isPrefix) {
    if (hasOnlyAsciiForms(text))
      return `${sql} LIKE ${bind(toLikePattern(text, isPrefix))} ESCAPE '!'`;
    const classes = caseForms(text).map((forms) =>
      forms.length > 1 ? `[${forms.join('')}]` : forms.join('').replace(/[*?[]/, '[$&]'),
    );
    return `${sql} GLOB ${bind(`${isPrefix ? '' : '*'}${classes.join('')}*`)}`;
  },
  // Next to an `=` on one of its columns, SQLite may answer `(a, b) IN (…)` with the wrong rows.
  inKeys(operands, keys) {
    const groups = Map.groupBy(keys, (key) => JSON.stringify(key.slice(0, -1))).values();
    const terms = [...groups].map((group) => {
      const lists = operands.map((operand, at) => {
        const keysOfColumn = at < operands.length - 1 ? group.slice(0, 1) : group;
        const values = keysOfColumn.flatMap((key) => listMeanings(operand, key[at]));
        return `${operand.sql} IN (${values.join(', ')})`;
      });
      return lists.join(' AND ');
    });
    // An expression may be only 1,000 levels deep.
    const chunks = splitIntoChunks(terms, 100).map((chunk) => `(${chunk.join(' OR ')})`);
    return `(${chunks.join(' OR ')})`;
  },
  // `+` avoids that bug. It also removes a column's affinity, so each number must be bound as one.
  inHashedKeys(operands, keys) {
    const loose = operands.map((it) => ({ ...it, field: { ...it.field, isGuessed: true } }));
    const rows = keys.flatMap((key) =>
      loose.reduce(
        (starts, operand, at) =>
          listMeanings(operand, key[at]).flatMap((value) => starts.map((row) => [...row, value])),
        [[]] as string[][],
      ),
    );
    const columns = operands.map(({ sql }) => `+${sql}`).join(', ');
    return `(${columns}) IN (VALUES ${rows.map((row) => `(${row.join(', ')})`).join(', ')})`;
  },
  // To avoid the same bug, `+` keeps the tuple from using the index, and each column gets an `IN` of its own.
  inSubquery(columns, select) {
    if (columns.length <= 1) return standard.inSubquery(columns, select);
    const singles = columns.map((sql, at) => `${sql} IN (${select([at])})`);
    const unindexed = columns.map((sql) => `+${sql}`);
    return [...singles, standard.inSubquery(unindexed, select)].join(' AND ');
  },
};

/** Gives the position that `exact` would give for a guessed column. */
function readLiteral(literal: string): ListPosition {
  if (literal === 'NULL') return null;
  if (literal.startsWith("'")) return literal.slice(1, -1).replaceAll("''", "'");
  if (literal.startsWith('X')) return `\\x${literal.slice(2, -1).toLowerCase()}`;
  const number = Number(literal.replace('Inf', 'Infinity'));
  if (!Number.isFinite(number)) return String(number);
  return UNSAFE_INTEGER.test(literal) && !Number.isSafeInteger(number) ? literal : number;
}

function toInfinity(value: unknown): string {
  return Number(value) > 0 ? '9e999' : '-9e999';
}

/** Finds the number or the bytes that a position may stand for, if it does not stand for itself as text. */
function findOtherMeaning({ field, bind }: Operand, position: string): string | undefined {
  if (INFINITY.test(position)) return toInfinity(position);
  if (UNSAFE_INTEGER.test(position)) return `CAST(${bind(position)} AS numeric)`;
  return toBytesLiteral(field, position);
}

/** Binds all that a position may stand for. Unlike a `CASE` on the column's type, a list can use an index. */
function listMeanings(operand: Operand, position: unknown): string[] {
  if (!operand.field.isDeclared || typeof position !== 'string')
    return [sqlite.bindPosition(operand, position)];
  const other = findOtherMeaning(operand, position);
  return [operand.bind(position), ...(other ? [other] : [])];
}

/** Libraries store a time as milliseconds, or as ISO text with or without a zone. Writes any of them as {@link formatTime} does. */
function toUtcText(sql: string): string {
  const format = "'%Y-%m-%d %H:%M:%f'";
  const needsParsing = `length(rtrim(${sql}, 'Z')) < 19 OR substr(${sql}, 11) GLOB '*[+-]*'`;
  return `(CASE WHEN typeof(${sql}) <> 'text' THEN strftime(${format}, ${sql} / 1000.0, 'unixepoch') WHEN ${needsParsing} THEN strftime(${format}, ${sql}) ELSE replace(rtrim(${sql}, 'Z'), 'T', ' ') END)`;
}

/** SQLite stores a time as text, with or without a fraction. Writes the least or the greatest spelling, as `op` needs. */
function formatTime(date: Date, { op, microseconds = 0 } = {} as ListComparison): string {
  const text = date
    .toISOString()
    .replace('T', ' ')
    .replace('Z', String(microseconds).padStart(3, '0'));
  return op === 'gt' || op === 'lte' ? text : text.replace(/\.?0{0,6}$/, '');
}
