import type { PageDocument, PageParameter } from './summary.js';

/**
 * Makes each optional query parameter start empty. Swagger UI would fill in its default, its example or
 * a made-up value and send that, so that "Execute" gave a filtered list, or one page of an export.
 */
export function withEmptyInputs(source: PageDocument): PageDocument {
  const api = structuredClone(source);
  const items = Object.values(api.paths);
  const parameters = [
    ...Object.values(api.components?.parameters ?? {}),
    ...items.flatMap((item) => (item.parameters ?? []) as PageParameter[]),
    ...items.flatMap((item) => Object.values(item)).flatMap((member) => member.parameters ?? []),
  ];
  for (const parameter of parameters) {
    if (parameter.in !== 'query' || parameter.required) continue;
    // Swagger UI fills in only a parameter that has no `value` yet.
    parameter.value = null;
    useTextForList(parameter);
  }
  return api;
}

/** A list such as `fields` becomes one text input, since each new item of Swagger UI's list starts as the word "string". */
function useTextForList(parameter: PageParameter): void {
  const { explode, schema, description = '' } = parameter;
  const isFreeText = schema?.items?.type === 'string' && !schema.items.enum;
  if (explode !== false || !isFreeText || (parameter.style ?? 'form') !== 'form') return;
  parameter.schema = { type: 'string' };
  parameter.description = `${description} Separate several with commas.`.trim();
}
