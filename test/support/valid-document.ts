import { Validator } from '@seriousme/openapi-schema-validator';
import { expect } from 'vitest';

/** Shared, because each instance compiles OpenAPI's own schema again. */
const validator = new Validator({ code: { optimize: false } });

export async function expectValidDocument(document: any) {
  expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
}
