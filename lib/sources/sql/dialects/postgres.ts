import { LIMITS } from '../../../core/limits';
import type { SortedKeys } from '../../../lists/source/orm-source';
import { PackedKeys } from '../../../lists/source/row-keys';
import type { Dictionary } from '../../../values/dictionary';
import { hasOnlyAsciiForms } from '../../../values/text/letter-case';
import {
  type Dialect,
  inList,
  type Operand,
  standard,
  toLikePattern,
  toRegexPattern,
} from './dialect';
import { postgresJson } from './postgres-json';

export const postgres: Dialect = {
  ...standard,
  comparesRows: true,
  needsShortKeyLists: true,
  exactTypes: ['integer', 'uuid'],
  keyArrays: { names: ['place', 'total', 'chunk'], select: selectKeyArrays, read: readKeyArrays },
  bindsArrays: true,
  renamesColumns: true,
  placeholders: '$',
  json: postgresJson,
  arrayToJson: (sql) => `to_jsonb(${sql})`,
  elementsOf: (array, alias) => ({
    table: `unnest(CASE WHEN cardinality(${array}) > 0 THEN ${array} ELSE '{NULL}' END) AS ${alias}(element)`,
    element: `${alias}.element`,
  }),
  // The cast changes nothing for a date, and keeps its index.
  comparable: ({ sql, field }) =>
    field.isDeclared && field.storedAs === 'date' ? `CAST(${sql} AS date)` : sql,
  exact: ({ sql }) => `CAST(${sql} AS text)`,
  bindValue({ sql, field, bind }, value, comparison) {
    // The CASE gives the parameter the column's real type, and the planner removes it.
    if (comparison?.microseconds)
      return `(CASE WHEN FALSE THEN ${sql} ELSE ${bind(value)} END + INTERVAL '${comparison.microseconds} microseconds')`;
    // A bare parameter would have to fit the column, whose size is not known.
    const text = String(value);
    const mayNotFit =
      field.isGuessed && /integer|decimal/.test(field.storedAs ?? '') && !/^-?\d{1,4}$/.test(text);
    if (!mayNotFit) return bind(value);
    return `CAST(${bind(value)} AS ${/^-?\d{1,18}$/.test(text) ? 'bigint' : 'numeric'})`;
  },
  // Some libraries write a number or a boolean into the SQL, where a forged one of another type would be no data error.
  bindPosition: ({ field, bind }, value) =>
    bind(field.storedAs === 'boolean' && typeof value === 'boolean' ? value : String(value)),
  // A float's text has the digits that a row shows. A direct cast would round it.
  toSummands: ({ sql, field: { storedAs, isGuessed } }) => ({
    exact: `CAST(${storedAs === 'number' || isGuessed ? `CAST(${sql} AS text)` : sql} AS numeric)`,
  }),
  combine: (columns) => `CAST(ROW(${columns.join(', ')}) AS text)`,
  // Under the C locale, ILIKE knows the case of ASCII letters only.
  matchesText({ sql, bind }, text, isPrefix) {
    // Neither ILIKE nor `~` accepts a column with a nondeterministic collation.
    const plain = `CAST(${sql} AS text) COLLATE "default"`;
    return hasOnlyAsciiForms(text)
      ? `${plain} ILIKE ${bind(toLikePattern(text, isPrefix))} ESCAPE '!'`
      : `${plain} ~ ${bind(toRegexPattern(text, isPrefix))}`;
  },
  inKeys(operands, keys) {
    const [only, second] = operands;
    return only && !second
      ? `${only.sql} = ANY(${only.bind(keys.map((key) => key[0]))})`
      : inList(postgres, operands, keys);
  },
  // PostgreSQL writes an array of texts as JSON just as JavaScript does.
  inHashedKeys(operands, keys) {
    const texts = operands.map((operand) => postgres.exact(operand)).join(', ');
    const wanted = (operands[0] as Operand).bind(keys.map((key) => JSON.stringify(key)));
    return `CAST(array_to_json(ARRAY[${texts}]) AS text) = ANY(${wanted})`;
  },
};

/** With a row for each key, the driver would make an object for each: 240 MB for a million keys. */
function selectKeyArrays(columns: string, sortedRows: string): string {
  const [large, small] = [25 * LIMITS.exportBatchRows, LIMITS.exportBatchRows];
  // A slice costs more the later it starts, so the array is cut in two stages. OFFSET 0 has each array built only once.
  return `(SELECT i + j AS place, total, CAST(array_to_json(part[j : j + ${small - 1}]) AS text) AS chunk
      FROM (SELECT i, array_length(whole, 1) AS total, whole[i : i + ${large - 1}] AS part
        FROM (SELECT ARRAY(SELECT ARRAY[${columns}] FROM ${sortedRows} sorted) AS whole OFFSET 0) one,
          generate_series(1, array_length(whole, 1), ${large}) i OFFSET 0) parts,
        generate_series(1, array_length(part, 1), ${small}) j)`;
}

function readKeyArrays(rows: readonly Dictionary[]): SortedKeys {
  const chunks = new PackedKeys();
  for (const { chunk } of rows.toSorted((a, b) => Number(a.place) - Number(b.place)))
    // A library may parse any text that looks like JSON, as Kysely's ParseJSONResultsPlugin does.
    chunks.addJson(typeof chunk === 'string' ? chunk : JSON.stringify(chunk));
  return { count: Number(rows[0]?.total ?? 0), chunks };
}
