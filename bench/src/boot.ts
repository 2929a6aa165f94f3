import { Controller, Get, type INestApplication, Module, type Type } from '@nestjs/common';
import { ModulesContainer, NestFactory } from '@nestjs/core';
import { adapterFor, type PlatformName } from './platform';
import { type VariantName, VARIANTS } from './variants';

/* Boots an app of many routes, and says how long that and one suffix look-up take. */

const [name, platform, routeCount] = process.argv.slice(2) as [VariantName, PlatformName, string];
const variant = VARIANTS[name]();
const ROUTES_PER_CONTROLLER = 10;
const LOOK_UPS = 300_000;

function createController(index: number): Type {
  @Controller(`resource${index}`)
  class ManyController {}
  for (let route = 0; route < ROUTES_PER_CONTROLLER; route++) {
    const descriptor = { value: (): number => route };
    Object.defineProperty(ManyController.prototype, `route${route}`, descriptor);
    for (const decorate of [Get(`part${route}/:id`), variant.onExport])
      decorate(ManyController.prototype, `route${route}`, descriptor);
  }
  return ManyController;
}

const controllers = Array.from({ length: Number(routeCount) / ROUTES_PER_CONTROLLER }, (_, index) =>
  createController(index),
);

@Module({ ...variant.module, controllers })
class ManyModule {}

interface HttpBinding {
  suffixes: { strip(request: { url: string }): void };
}

/** The package does not export its provider, so that is found by its name. */
function findHttpBinding(app: INestApplication): HttpBinding {
  const provider = [...app.get(ModulesContainer).values()]
    .flatMap(({ providers }) => [...providers.values()])
    .find((wrapper) => wrapper.name === 'AppBinding');
  if (!provider) throw new Error('The provider AppBinding was not found.');
  return (provider.instance as { http: HttpBinding }).http;
}

/** Not through HTTP: Express's own router is linear in the number of routes, and would hide it. */
function timeLookUp(binding: HttpBinding): number {
  const url = `/resource${controllers.length - 1}/part9/7.csv`;
  const run = (): void => {
    for (let count = 0; count < LOOK_UPS; count++) {
      const request = { method: 'GET', headers: {}, url };
      binding.suffixes.strip(request);
      if (request.url === url) throw new Error('The suffix was not found.');
    }
  };
  run();
  const start = performance.now();
  run();
  return (performance.now() - start) / LOOK_UPS;
}

async function main(): Promise<void> {
  const app = await NestFactory.create(ManyModule, adapterFor(platform), { logger: false });
  await app.listen(0, '127.0.0.1');
  // From the process's start, so that loading the package counts.
  const boot = performance.now();
  const lookUp = name === 'ours' ? timeLookUp(findHttpBinding(app)) : 0;
  console.log(JSON.stringify({ boot, lookUp }));
  await app.close();
}

void main();
