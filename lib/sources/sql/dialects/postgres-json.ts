import { ISO_TIME_PATTERN, type JsonSyntax } from './json-syntax';

const text = (json: string): string => `(${json} #>> '{}')`;

const castIf = (json: string, jsonType: string, sqlType: string): string =>
  `(CASE WHEN jsonb_typeof(${json}) = '${jsonType}' THEN CAST(${text(json)} AS ${sqlType}) END)`;

export const postgresJson: JsonSyntax = {
  at: (column, keys) => `(CAST(${column} AS jsonb)${keys.map((key) => ` -> '${key}'`).join('')})`,
  fromCommas: (items) => `to_jsonb(string_to_array(${items}, ','))`,
  quoteObject: (column) =>
    `(CASE jsonb_typeof(CAST(${column} AS jsonb)) WHEN 'object' THEN to_jsonb(CAST(${column} AS text)) ELSE CAST(${column} AS jsonb) END)`,
  elementsOf: (json, alias) => ({
    table: `jsonb_array_elements(CASE WHEN ${json} = '[]' THEN '[null]' WHEN jsonb_typeof(${json}) = 'array' THEN ${json} ELSE jsonb_build_array(${json}) END) AS ${alias}(element)`,
    element: `${alias}.element`,
  }),
  isString: (json) => `jsonb_typeof(${json}) = 'string'`,
  text,
  number: (json) => castIf(json, 'number', 'numeric'),
  boolean: (json) => castIf(json, 'boolean', 'boolean'),
  // A cast would fail the whole query for one bad day. A silent JSON path gives null.
  isDay: (day) =>
    `${text(`jsonb_path_query_first(to_jsonb(${day}), '$.datetime("YYYY-MM-DD")', '{}', TRUE)`)} = ${day}`,
  instant(time) {
    const zoned = `${time} || CASE WHEN ${time} ~ '[T ].*[Z+-]' THEN '' ELSE 'Z' END`;
    const inUtc = `CAST(${zoned} AS timestamptz) AT TIME ZONE 'UTC'`;
    return `CASE WHEN ${time} ~ '${ISO_TIME_PATTERN}' THEN to_char(${inUtc}, 'YYYY-MM-DD HH24:MI:SS.MS') END`;
  },
};
