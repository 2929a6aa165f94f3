import { parse } from 'csv-parse/sync';
import ExcelJS from 'exceljs';
import { unpack } from 'msgpackr';
import { SaxesParser } from 'saxes';
import { parse as parseYaml } from 'yaml';

/* Other people's parsers, to read back what the package writes. */

export function readCsv(bytes: Buffer | string, options = {}): string[][] {
  return parse(bytes, { bom: true, record_delimiter: '\r\n', ...options });
}

export interface XmlNode {
  key: string;
  nil: boolean;
  text: string;
  children: XmlNode[];
}

/** saxes is strict: it throws on anything that is not well-formed. */
export function readXml(xml: string): XmlNode {
  const stack: XmlNode[] = [{ key: '', nil: false, text: '', children: [] }];
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', ({ name, attributes }) => {
    const node = {
      key: attributes.key?.value ?? name,
      nil: 'nil' in attributes,
      text: '',
      children: [],
    };
    stack.at(-1)!.children.push(node);
    stack.push(node);
  });
  parser.on('text', (text) => (stack.at(-1)!.text += text));
  parser.on('closetag', () => stack.pop());
  parser.write(xml).close();
  return stack[0].children[0];
}

export async function readXlsx(bytes: Buffer) {
  return (await new ExcelJS.Workbook().xlsx.load(bytes as any)).worksheets;
}

export function valuesOf(
  sheet: ExcelJS.Worksheet,
  rows = sheet.rowCount,
  columns = sheet.columnCount,
) {
  return Array.from({ length: rows }, (_, row) =>
    Array.from({ length: columns }, (_cell, column) => sheet.getCell(row + 1, column + 1).value),
  );
}

const flatten = (value: unknown): string[] =>
  typeof value === 'object' && value !== null
    ? Object.entries(value).flatMap(([key, member]) => [
        ...(Array.isArray(value) ? [] : [key]),
        ...flatten(member),
      ])
    : [String(value)];

const flattenXml = ({ key, text, children }: XmlNode): string[] => [
  key,
  text,
  ...children.flatMap(flattenXml),
];

const PARSERS: Record<string, (bytes: Buffer) => unknown> = {
  json: (bytes) => JSON.parse(String(bytes)),
  ndjson: (bytes) =>
    String(bytes)
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  csv: readCsv,
  xml: (bytes) => flattenXml(readXml(String(bytes))),
  yaml: (bytes) => parseYaml(String(bytes)),
  msgpack: (bytes) => unpack(bytes),
  xlsx: async (bytes) => (await readXlsx(bytes)).map((sheet) => valuesOf(sheet)),
  text: (bytes) => String(bytes).split(/:?\s+/),
  html: (bytes) =>
    String(bytes)
      .replace(/<head>.*<\/head>|<style>.*<\/style>/s, '')
      .split(/<[^>]*>/),
};

/** Every key and value of a body, each as a text of its own, so that `id` is not found in `trace_id`. */
export const readKeysAndValues = async (format: string, bytes: Buffer) =>
  flatten(await PARSERS[format](bytes));
