import type { FieldKind } from '../../core/field-type';
import { BOOLEAN, DATE_TIME, INTEGER, type Schema, STRING } from '../model/schema';

/** The schema of a value that the package sends, by its field's kind. */
export const KIND_SCHEMAS: Record<FieldKind, Schema> = {
  text: STRING,
  integer: INTEGER,
  number: { type: 'number' },
  decimal: { type: 'string', format: 'decimal', example: '10.50' },
  boolean: BOOLEAN,
  date: { type: 'string', format: 'date' },
  datetime: DATE_TIME,
  uuid: STRING,
  enum: STRING,
};
