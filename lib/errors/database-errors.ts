import { HttpException, NotFoundException } from '@nestjs/common';
import { isHttpException } from '../core/nest-classes';
import { isPrismaFailure, type PrismaFailure, unwrapDriverError } from '../core/driver-error';
import { withoutStackTrace } from '../core/stack-traces';
import { type Dictionary, isDictionary } from '../values/dictionary';
import { ApiException } from './api.exception';
import type { ErrorMapping } from './error-options';

/* Errors are told by their members, since the package imports no data layer, and a bundler renames classes. */

type Violation = { kind: 'unique'; fields: readonly unknown[] } | { kind: 'foreignKey' };

const FOREIGN_KEY: Violation = { kind: 'foreignKey' };

const MESSAGES = {
  unique: 'This exists already.',
  foreignKey: 'This refers to something that does not exist, or is still referred to.',
};

/** A plain name. An index on an expression has SQL in its place, which a client must not get. */
const FIELD_NAME = /^[\p{L}_$][\p{L}\d_$.-]*$/u;

/**
 * An entry for `errors.map`. It makes a data layer's "no such row" a 404, and a broken unique or
 * foreign key a 409. No SQL, table name or value is sent.
 * @example ApiResponseModule.forRoot({ errors: { map: [databaseErrors] } })
 */
export const databaseErrors: ErrorMapping = {
  from: Error,
  to(cause) {
    if (isHttpException(cause)) return undefined;
    if (isMissingRow(cause))
      return withoutStackTrace(
        () => new NotFoundException(undefined, { cause, description: 'Not Found' }),
      );
    const violation = isPrismaFailure(cause) ? readPrisma(cause) : readDriver(cause);
    return violation && withoutStackTrace(() => toConflict(violation, cause));
  },
};

function toConflict(violation: Violation, cause: unknown): HttpException {
  const message = MESSAGES[violation.kind];
  const fields = violation.kind === 'unique' ? violation.fields.map(unquote) : [];
  const isNamed = fields.every((field) => FIELD_NAME.test(field));
  const errors = isNamed ? fields.map((field) => ({ field, message })) : [];
  return new ApiException({ status: 409, message, errors, cause });
}

function unquote(name: unknown): string {
  return String(name).replace(/^(["`])(.*)\1$/, '$2');
}

function isMissingRow(error: Error): boolean {
  if (isPrismaFailure(error)) return error.code === 'P2025';
  const isTypeOrm = 'entityClass' in error && 'criteria' in error;
  const isKysely = 'node' in error && error.message === 'no result';
  const isMikroOrm = 'findOneFailed' in error.constructor;
  // Sequelize and Mongoose set these names themselves.
  const isNamed = ['SequelizeEmptyResultError', 'DocumentNotFoundError'].includes(error.name);
  return isTypeOrm || isKysely || isMikroOrm || isNamed;
}

/** A raw query fails with `P2010`, and only the adapter's error says why. */
function readPrisma({ code, meta }: PrismaFailure): Violation | undefined {
  const { kind, constraint } = meta?.driverAdapterError?.cause ?? {};
  if (code === 'P2002' || kind === 'UniqueConstraintViolation')
    return { kind: 'unique', fields: [meta?.target, constraint?.fields].find(Array.isArray) ?? [] };
  const isForeign = kind === 'ForeignKeyConstraintViolation' || kind === 'RestrictViolation';
  return code === 'P2003' || code === 'P2014' || isForeign ? FOREIGN_KEY : undefined;
}

function readDriver(thrown: Error): Violation | undefined {
  const error = unwrapDriverError(thrown);
  return readPostgres(error) ?? readMysql(error) ?? readSqlite(error) ?? readMongo(error);
}

/** The detail is such as `Key (shop, "no")=(1, 7) already exists.`, in the server's language. */
function readPostgres({ code, severity, detail }: Dictionary): Violation | undefined {
  if (severity === undefined) return undefined;
  if (code === '23503' || code === '23001') return FOREIGN_KEY;
  if (code !== '23505') return undefined;
  return {
    kind: 'unique',
    fields: /^[^(]*\(([^()]*)\)=\(/.exec(String(detail))?.[1]?.split(', ') ?? [],
  };
}

/** MySQL names the index, and not its columns. */
function readMysql({ errno, sqlState }: Dictionary): Violation | undefined {
  if (sqlState !== '23000') return undefined;
  if (errno === 1062 || errno === 1586) return { kind: 'unique', fields: [] };
  return [1216, 1217, 1451, 1452].includes(errno as number) ? FOREIGN_KEY : undefined;
}

/** Some drivers have one code for all constraints. Only the end of the message counts, since Knex starts it with the SQL. */
function readSqlite({ code, message }: Dictionary): Violation | undefined {
  if (!/^(?:SQLITE_CONSTRAINT|ERR_SQLITE_ERROR$)/.test(String(code))) return undefined;
  if (String(message).endsWith('FOREIGN KEY constraint failed')) return FOREIGN_KEY;
  const columns = /UNIQUE constraint failed: ([^:]+)$/.exec(String(message))?.[1]?.split(', ');
  // Each is `table.column`. An index on an expression is `index 'name'`.
  return (
    columns && {
      kind: 'unique',
      fields: columns.map((it) => /^[^']*\.([^.']+)$/.exec(it)?.[1] ?? ''),
    }
  );
}

function readMongo({ code, name, keyPattern }: Dictionary): Violation | undefined {
  if (code !== 11000 || !String(name).startsWith('Mongo')) return undefined;
  return { kind: 'unique', fields: isDictionary(keyPattern) ? Object.keys(keyPattern) : [] };
}
