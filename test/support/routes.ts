import { Controller, Get } from '@nestjs/common';
import { ResponseCtx, type ResponseContext } from 'nest-api-response';

type Handler = (context: ResponseContext) => unknown;

/** A controller of GET routes: each is a function, or a list of decorators that ends with one. */
export function routes(
  table: Record<string, Handler | any[]>,
  ...classDecorators: ClassDecorator[]
) {
  class ThingsController {}
  for (const [path, entry] of Object.entries(table)) {
    const decorators = [entry].flat();
    const handler = decorators.pop();
    const name = path.replace(/\W/g, '_');
    const descriptor = {
      value: { [name]: (context: unknown) => handler(context) }[name],
      writable: true,
    };
    Object.defineProperty(ThingsController.prototype, name, descriptor);
    ResponseCtx()(ThingsController.prototype, name, 0);
    for (const decorate of [Get(path), ...decorators])
      decorate(ThingsController.prototype, name, descriptor);
  }
  for (const decorate of [Controller(), ...classDecorators]) decorate(ThingsController);
  return ThingsController;
}

export const throwing = (make: () => unknown) => () => {
  throw make();
};

export async function* streamOf<T>(rows: Iterable<T>) {
  yield* rows;
}
