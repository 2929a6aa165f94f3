import { ISO_TIME_PATTERN, type JsonSyntax, toPathLiteral } from './json-syntax';

const NUMBER_TYPES = `'INTEGER', 'UNSIGNED INTEGER', 'DECIMAL', 'DOUBLE'`;

export const mysqlJson: JsonSyntax = {
  at: (column, keys) => `JSON_EXTRACT(${column}, ${toPathLiteral(keys)})`,
  fromCommas: (items) =>
    `CONCAT('[', REPLACE(JSON_QUOTE(CONVERT(NULLIF(CONCAT(${items}), '') USING utf8mb4)), ',', '","'), ']')`,
  quoteObject: (column) =>
    `IF(JSON_TYPE(${column}) = 'OBJECT', JSON_QUOTE(CONVERT(${column} USING utf8mb4)), CONVERT(${column} USING utf8mb4))`,
  elementsOf(json, alias) {
    const lone = `CONCAT('[', COALESCE(${json}, 'null'), ']')`;
    const array = `IF(JSON_TYPE(${json}) = 'ARRAY', IF(JSON_LENGTH(${json}) > 0, ${json}, '[null]'), ${lone})`;
    return {
      table: `JSON_TABLE(${array}, '$[*]' COLUMNS (element JSON PATH '$')) AS ${alias}`,
      element: `${alias}.element`,
    };
  },
  isString: (json) => `JSON_TYPE(${json}) = 'STRING'`,
  // Without a collation of its own, the text would take that of the column or of the connection.
  text: (json) =>
    `(CASE WHEN JSON_TYPE(${json}) <> 'NULL' THEN CONVERT(JSON_UNQUOTE(${json}) USING utf8mb4) COLLATE utf8mb4_bin END)`,
  number: (json) =>
    `(CASE WHEN JSON_TYPE(${json}) IN (${NUMBER_TYPES}) THEN CAST(JSON_UNQUOTE(${json}) AS DECIMAL(65, 30)) END)`,
  boolean: (json) =>
    `(CASE WHEN JSON_TYPE(${json}) = 'BOOLEAN' THEN JSON_UNQUOTE(${json}) = 'true' END)`,
  isDay: (day) => `DATE_FORMAT(${day} + INTERVAL 0 DAY, '%Y-%m-%d') = ${day}`,
  // CONVERT_TZ knows only the years 1970 to 2038, so the offset is subtracted by hand.
  instant(time) {
    const local = `CAST(REGEXP_SUBSTR(${time}, '^.{10}(.[0-9:.]+|)') AS DATETIME(6))`;
    const offset = `IF(${time} REGEXP '[T ].*[+-]', TIME_TO_SEC(REPLACE(RIGHT(${time}, 6), '+', '')), 0)`;
    const inUtc = `DATE_FORMAT(${local} - INTERVAL ${offset} SECOND, '%Y-%m-%d %H:%i:%s.%f')`;
    return `CASE WHEN ${time} REGEXP '${ISO_TIME_PATTERN}' THEN LEFT(${inUtc}, 23) END`;
  },
};
