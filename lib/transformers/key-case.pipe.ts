import type { ArgumentMetadata, PipeTransform } from '@nestjs/common';
import { rules } from '../core/checks/option-rules';
import { LIMITS } from '../core/limits';
import { invalidField } from '../core/validation-issue';
import { type Dictionary, isPlainObject } from '../values/dictionary';
import { type KeyCase, toCamel, toSnake } from '../values/text/key-case';

/**
 * Converts the keys of a body or query, at any depth. Bind it before a validation pipe.
 * @example app.useGlobalPipes(new KeyCasePipe('camel'), new ValidationPipe());
 */
export class KeyCasePipe implements PipeTransform {
  private readonly convert: (key: string) => string;

  constructor(keyCase: KeyCase) {
    rules.oneOf('camel', 'snake')(keyCase, 'KeyCasePipe() argument');
    this.convert = keyCase === 'camel' ? toCamel : toSnake;
  }

  /** Converts the keys of a body or a query, at any depth. */
  transform(value: unknown, { type }: ArgumentMetadata): unknown {
    return type === 'body' || type === 'query' ? this.renameKeys(value, []) : value;
  }

  private renameKeys(value: unknown, path: readonly (string | number)[]): unknown {
    if (path.length > LIMITS.keyCaseDepth) {
      const message = `The input must be at most ${LIMITS.keyCaseDepth} levels deep`;
      throw invalidField(String(path[0]), 'maxDepth', message);
    }
    if (Array.isArray(value))
      return value.map((item, index) => this.renameKeys(item, [...path, index]));
    if (!isPlainObject(value)) return value;

    const renamed: Dictionary = {};
    for (const [key, member] of Object.entries(value)) {
      const name = this.convert(key);
      const keyPath = [...path, key];
      // Even as an own key, `__proto__` could pollute a prototype in code that merges the result.
      if (name === '__proto__')
        throw invalidField(keyPath.join('.'), 'forbiddenKey', 'This key is not allowed');
      if (Object.hasOwn(renamed, name)) {
        const message = 'This key is given twice, in two spellings';
        throw invalidField(keyPath.join('.'), 'uniqueKey', message);
      }
      renamed[name] = this.renameKeys(member, keyPath);
    }
    return renamed;
  }
}
