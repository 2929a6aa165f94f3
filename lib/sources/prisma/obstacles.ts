import type { FieldUse } from '../../lists/source/built-in-source';
import type { PrismaField } from './prisma-model';
import type { PrismaSchema } from './schema';

const VIEW_REMEDY = 'Use a view or a generated column';

/** Says why Prisma has no query for some use of a field. */
export function findPrismaObstacle(
  field: PrismaField,
  use: FieldUse,
  schema: PrismaSchema,
): string | undefined {
  const isCondition = use === 'filter' || use === 'search';
  const isSort = use === 'sort' || use === 'cursor';
  if (field.counted) return findCountObstacle(field, use);
  if (!isCondition && !isSort && (field.isRelated || field.isArray || field.jsonKeys))
    return `Prisma can summarize only a model's own plain fields. ${VIEW_REMEDY}`;
  if (field.isArray && use === 'search') return 'Prisma cannot look for text in an array';
  if (!field.jsonKeys) return undefined;
  if (isSort) return `Prisma cannot sort by JSON. ${VIEW_REMEDY}`;
  if (field.isArray && schema.provider === 'sqlite')
    return 'Prisma cannot look into a JSON array on SQLite';
  return ['date', 'datetime', 'uuid'].includes(field.jsonType ?? '')
    ? `Prisma cannot compare JSON as a ${field.jsonType}. Declare it as 'text'`
    : undefined;
}

function findCountObstacle({ counted, relations }: PrismaField, use: FieldUse): string | undefined {
  if (use === 'cursor') return 'Prisma cannot walk a cursor by a count. Use numbered pages';
  if (use !== 'sort') return `Prisma can only sort by a count. ${VIEW_REMEDY}`;
  const narrowed = [...relations, counted].find((step) => step?.where ?? step?.isCut);
  return (
    narrowed &&
    `Prisma would count the rows of ${narrowed.name} that the handler leaves out. ${VIEW_REMEDY}`
  );
}
