import { isNumeric } from '../../../core/value-type';
import { type ListCondition, ListRefusal, type ListValue } from '../../../lists/source/list-source';
import type { Dictionary } from '../../../values/dictionary';
import { exceedsDoubleDigits } from '../../../values/scalars/decimal';
import { toJsonPath } from '../../shared/json-path';
import type { ModelClient } from '../client';
import type { PrismaField } from '../prisma-model';
import { matchSpellings } from './text-where';
import { combine, type PrismaWhere } from './where-logic';

/** `Prisma.AnyNull` belongs to the app's generated client, so this has the members by which a client knows it. */
const ANY_NULL = { [Symbol.for('prisma.objectEnumValue')]: true, _getName: () => 'AnyNull' };

/**
 * Builds the conditions on one JSON value. Prisma adds a test of the value's type to all but `equals`, and keeps that
 * test under a `NOT`. So only `equals` is ever negated.
 */
export class JsonWhere {
  constructor(
    private readonly field: PrismaField,
    private readonly client: ModelClient,
  ) {}

  /** `ne` and `nin` also match where the value counts as null. */
  compile(condition: Exclude<ListCondition, { of: unknown }>): PrismaWhere {
    const { jsonType } = this.field;
    const type = isNumeric(jsonType) ? 'number' : jsonType === 'boolean' ? jsonType : 'string';
    switch (condition.op) {
      case 'null': {
        this.refuseOnSqlite();
        const others = ['string', 'number', 'boolean', 'array', 'object'].filter(
          (it) => it !== type,
        );
        return { OR: [this.isAbsent(), ...others.flatMap((other) => this.hasType(other))] };
      }
      case 'notNull':
        return { OR: this.hasType(type) };
      case 'eq':
        return this.isOneOf([condition.value]);
      case 'in':
        return this.isOneOf(condition.values);
      case 'ne':
        return this.isNoneOf([condition.value]);
      case 'nin':
        return this.isNoneOf(condition.values);
      case 'contains':
      case 'starts': {
        const op = condition.op === 'starts' ? 'string_starts_with' : 'string_contains';
        const like = (pattern: string): Dictionary =>
          this.test({ [op]: pattern, mode: 'insensitive' });
        // A JSON text has no collation that an app could choose, and the C locale knows only the case of ASCII.
        return matchSpellings(condition.value, this.client.schema, like, true);
      }
      default:
        return this.compare(condition.op, this.toJson(condition.value));
    }
  }

  /** A value that is no array counts as its only element. */
  hasOneOf(values: readonly ListValue[]): PrismaWhere {
    return combine('or', [...values.map((value) => this.contains(value)), this.isOneOf(values)]);
  }

  hasNoneOf(values: readonly ListValue[]): PrismaWhere {
    const noElement = this.test({ equals: ANY_NULL }, this.client.schema.isPostgres ? '0' : '[*]');
    const inNoArray = combine('and', [noElement, this.isNoneOf(values)]);
    return { OR: [{ NOT: values.map((value) => this.contains(value)) }, inNoArray] };
  }

  private contains(value: ListValue): Dictionary {
    return this.test({ array_contains: [this.toJson(value)] });
  }

  private isOneOf(values: readonly ListValue[]): PrismaWhere {
    return combine(
      'or',
      values.map((value) => this.test({ equals: this.toJson(value) })),
    );
  }

  private isNoneOf(values: readonly ListValue[]): Dictionary {
    return { OR: [{ NOT: this.isOneOf(values) }, this.isAbsent()] };
  }

  private isAbsent(): Dictionary {
    return this.test({ equals: ANY_NULL });
  }

  /** Lists conditions of which one holds for any value of a type. */
  private hasType(type: string): Dictionary[] {
    const { field, client } = this;
    if (type === 'string') return [this.test({ string_starts_with: '' })];
    if (type === 'boolean') return [true, false].map((equals) => this.test({ equals }));
    if (type === 'array') return [this.test({ array_contains: [] })];
    if (type === 'object' && !client.schema.isPostgres)
      return [this.test({ equals: {} }), this.test({ not: ANY_NULL }, '.*')];
    // Compared with its own column, a value must have that column's type, which is an object.
    const owner = field.relations.at(-1)?.target ?? client.model;
    const sample = type === 'number' ? 0 : client.referToField(owner.name, field.scalar.name);
    return [this.compare('gte', sample), this.compare('lt', sample)];
  }

  private compare(op: string, value: unknown): Dictionary {
    this.refuseOnSqlite();
    return this.test({ [op]: value });
  }

  private refuseOnSqlite(): void {
    if (this.client.schema.provider !== 'sqlite') return;
    const forText = this.field.jsonType === 'text' ? 'contains, starts, ' : '';
    throw refuseOperator(this.field, `${forText}eq, ne, in or nin`);
  }

  /** `lastStep` leads on from the field's own path, in the database's syntax. */
  private test(filter: Dictionary, lastStep = ''): Dictionary {
    const { scalar, jsonKeys = [] } = this.field;
    if (jsonKeys.length === 0 && !lastStep) return { [scalar.name]: filter };
    const path = this.client.schema.isPostgres
      ? [...jsonKeys, lastStep].filter(Boolean)
      : toJsonPath(jsonKeys) + lastStep;
    return { [scalar.name]: { path, ...filter } };
  }

  private toJson(value: ListValue): unknown {
    if (!isNumeric(this.field.jsonType)) return value;
    if (!exceedsDoubleDigits(String(value))) return Number(value);
    throw new ListRefusal(`must compare ${toName(this.field)} with at most 15 digits`, '');
  }
}

export function refuseOperator(field: PrismaField, allowed: string): Error {
  return new ListRefusal(`must compare ${toName(field)} only with ${allowed}`, '');
}

function toName({ scalar, jsonKeys = [] }: PrismaField): string {
  return [scalar.name, ...jsonKeys].join('.');
}
