import type { Schema } from './schema';

/* The parts of OpenAPI that the package reads or writes. */

export interface Media {
  schema?: Schema;
  example?: unknown;
  examples?: Record<string, { $ref?: string; summary?: string; value?: unknown }>;
}

/** A body's descriptions, by media type. */
export type ContentMap = Record<string, Media>;

export interface Header {
  description?: string;
  schema: Schema;
}

export interface ResponseObject {
  $ref?: string;
  description?: string;
  headers?: Record<string, Header>;
  content?: ContentMap;
  links?: Record<string, unknown>;
}

/** An operation's responses, by a key such as `200`, `4XX` or `default`. */
export type ResponseMap = Record<string, ResponseObject>;

export interface Parameter extends Media {
  $ref?: string;
  name: string;
  in: string;
  description?: string;
  required?: boolean;
  explode?: boolean;
  /** This parameter is `?fields=`, which narrows the schemas that are marked `x-sparse`. */
  'x-sparse'?: boolean;
}

type SecurityRequirement = Record<string, string[]>;

export interface Operation {
  operationId?: string;
  summary?: string;
  description?: string;
  tags?: string[];
  deprecated?: boolean;
  parameters?: Parameter[];
  requestBody?: { $ref?: string; content?: ContentMap };
  responses?: ResponseMap;
  security?: SecurityRequirement[];
}

interface SecurityScheme {
  type: string;
  scheme?: string;
  name?: string;
  in?: string;
}

/** One row of the document's `x-error-codes`. */
export interface ErrorCode {
  code: string;
  status: number;
  number: number;
  message: string;
}

export interface Document {
  openapi: string;
  info: { title: string; description?: string; version: string };
  servers?: { url: string; variables?: Record<string, { default: string }> }[];
  paths: Record<string, Record<string, unknown>>;
  security?: SecurityRequirement[];
  components?: {
    schemas?: Record<string, Schema>;
    securitySchemes?: Record<string, SecurityScheme>;
  };
  'x-error-codes'?: ErrorCode[];
  /** Whether any envelope sends error numbers. The docs page shows their column only then. */
  'x-error-numbers'?: boolean;
}

export interface LocatedOperation {
  path: string;
  /** In upper case. */
  method: string;
  operation: Operation;
}

const METHODS = new Set([
  'get',
  'put',
  'post',
  'delete',
  'options',
  'head',
  'patch',
  'trace',
  'query',
]);

export function listOperations(document: Document): LocatedOperation[] {
  return Object.entries(document.paths).flatMap(([path, item]) =>
    [
      ...Object.entries(item).filter(([method]) => METHODS.has(method)),
      // OpenAPI 3.2
      ...Object.entries(item.additionalOperations ?? {}),
    ].map(([method, operation]) => ({
      path,
      method: method.toUpperCase(),
      operation: operation as Operation,
    })),
  );
}
