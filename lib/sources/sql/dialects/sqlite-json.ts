import { type JsonSyntax, toPathLiteral } from './json-syntax';

export const sqliteJson: JsonSyntax = {
  at: (column, keys) => `(${column} -> ${toPathLiteral(keys)})`,
  fromCommas: (items) => `('[' || replace(json_quote(NULLIF(${items}, '')), ',', '","') || ']')`,
  quoteObject: (column) =>
    `(CASE json_type(${column}) WHEN 'object' THEN json_quote(${column} || '') ELSE json(${column}) END)`,
  elementsOf(json, alias) {
    const array = `CASE WHEN json_array_length(${json}) > 0 THEN ${json} WHEN json_type(${json}) <> 'array' THEN '[' || ${json} || ']' ELSE '[null]' END`;
    return { table: `json_each(${array}) AS ${alias}`, element: `(${array} -> ${alias}.fullkey)` };
  },
  isString: (json) => `json_type(${json}) = 'text'`,
  text: (json) =>
    `(CASE json_type(${json}) WHEN 'null' THEN NULL WHEN 'text' THEN ${json} ->> '$' ELSE ${json} END)`,
  // The cast gives the value a column's affinity, so that a number which is bound as text is compared as a number.
  number: (json) =>
    `CAST(CASE WHEN json_type(${json}) IN ('integer', 'real') THEN ${json} ->> '$' END AS numeric)`,
  boolean: (json) => `(CASE json_type(${json}) WHEN 'true' THEN 1 WHEN 'false' THEN 0 END)`,
  isDay: (day) => `date(${day}, '+0 days') = ${day}`,
  instant: (time) => `strftime('%Y-%m-%d %H:%M:%f', ${time})`,
};
