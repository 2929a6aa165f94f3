import type { Type } from '@nestjs/common';
import {
  type ContextId,
  ContextIdFactory,
  type ModuleRef,
  type ModulesContainer,
} from '@nestjs/core';
import { describeValue } from '../../core/checks/option-rules';
import { type Instances, MissingProvider, type Token } from '../../core/instances';
import type { Class } from '../../values/class';
import { getNestMetadata, type MetadataKey } from '../internals/internals';

/**
 * Gets instances of the app's classes: from any module that provides them, or else by constructing them. That is done
 * synchronously, since the OpenAPI document is written before Nest would await anything.
 */
export class NestInstances implements Instances {
  private readonly instances = new Map<Class, unknown>();
  private readonly contextIds = new WeakMap<object, ContextId>();

  constructor(
    private readonly moduleRef: ModuleRef,
    private readonly modules: ModulesContainer,
  ) {}

  get<T>(type: Class<T>): T {
    if (!this.instances.has(type))
      this.instances.set(type, this.isProvider(type) ? this.getSingleton(type) : this.create(type));
    return this.instances.get(type) as T;
  }

  async resolve<T>(token: Token<T>, owner: object, isRequest: boolean): Promise<T> {
    if (typeof token === 'function' && !this.isProvider(token)) return this.get(token);
    const contextId =
      this.contextIds.get(owner) ??
      (isRequest ? ContextIdFactory.getByRequest(owner) : ContextIdFactory.create());
    this.contextIds.set(owner, contextId);
    if (isRequest) this.moduleRef.registerRequestByContextId(owner, contextId);
    return this.moduleRef.resolve<T, T>(token, contextId, { strict: false });
  }

  private isProvider(token: Token): boolean {
    return [...this.modules.values()].some((module) => module.providers.has(token));
  }

  private getSingleton(token: Token): unknown {
    try {
      return this.moduleRef.get(token, { strict: false });
    } catch (error) {
      throw new Error(
        `${describeValue(token)} is request-scoped or transient, but one instance is needed. ` +
          'Make it a singleton, and get what differs by request from context.resolve().',
        { cause: error },
      );
    }
  }

  private create(type: Class): unknown {
    const read = <T>(key: MetadataKey): T[] => getNestMetadata<T[]>(key, type) ?? [];
    const tokens = [...read<Token>('PARAMTYPES_METADATA')];
    const injected = read<{ index: number; param: Token }>('SELF_DECLARED_DEPS_METADATA');
    for (const { index, param } of injected) tokens[index] = param;
    if (tokens.length < type.length || read('PROPERTY_DEPS_METADATA').length > 0) {
      throw new Error(
        `${type.name} has dependencies. Mark it @Injectable() and add it to a module's providers.`,
      );
    }
    const dependencies = tokens.map((token, index) => {
      if (this.isProvider(token)) return this.getSingleton(token);
      if (read<number>('OPTIONAL_DEPS_METADATA').includes(index)) return undefined;
      throw new MissingProvider(
        `${type.name} needs ${describeValue(token)}, which no module provides. Add it to a module's providers.`,
      );
    });
    return new (type as Type)(...dependencies);
  }
}
