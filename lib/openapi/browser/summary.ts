import { byId, element } from './dom.js';

interface PageSchema {
  type?: string;
  format?: string;
  enum?: unknown[];
  items?: PageSchema;
  anyOf?: PageSchema[];
  'x-filter'?: object;
}

export interface PageParameter {
  name?: string;
  in?: string;
  description?: string;
  required?: boolean;
  style?: string;
  explode?: boolean;
  /** What the parameter's input holds. This is Swagger UI's own member, not OpenAPI's. */
  value?: null;
  schema?: PageSchema;
}

export interface PageDocument {
  paths: Record<
    string,
    Record<string, { responses?: unknown; tags?: string[]; parameters?: PageParameter[] }>
  >;
  'x-error-numbers'?: boolean;
  components?: { schemas?: object; parameters?: Record<string, PageParameter> };
  'x-error-codes'?: { status: number; code: string; number: number; message: string }[];
}

/** Fills in the counts and the table of error codes. */
export function showSummary(api: PageDocument): void {
  const operations = Object.values(api.paths).flatMap((item) =>
    Object.values(item).filter((member) => member.responses),
  );
  const counts = {
    endpoint: operations.length,
    tag: new Set(operations.flatMap(({ tags }) => tags ?? [])).size,
    schema: Object.keys(api.components?.schemas ?? {}).length,
  };
  byId('counts').textContent = Object.entries(counts)
    .map(([noun, count]) => `${count} ${noun}${count === 1 ? '' : 's'}`)
    .join(' · ');

  const hasNumbers = api['x-error-numbers'] === true;
  if (!hasNumbers) byId('error-number').remove();
  const rows = (api['x-error-codes'] ?? []).map(({ status, code, number, message }) => {
    const numberCell = hasNumbers ? [String(number)] : [];
    const cells = [String(status), element('code', code), ...numberCell, message];
    return element('tr', ...cells.map((cell) => element('td', cell)));
  });
  byId('error-rows').replaceChildren(...rows);
}
