import { Controller, Get, Inject, NotFoundException, Param, ParseIntPipe } from '@nestjs/common';
import * as api from 'nest-api-response';
import { expect } from 'vitest';
import { logs, type Platform, start } from '../support/app';
import { asModule, runModule } from './examples';
import { messages } from './imagined-app';

/*
 * Holds a page to the requests and answers that it shows. Write them after the section's code:
 *
 *   ```HTTP
 *   POST /cities                 the request: a method and a path, then any headers,
 *   Accept-Language: de          then an empty line and a body, which is JSON by default
 *
 *   { "name": "Oslo" }
 *   ```
 *   ```HTTP
 *   HTTP/1.1 201 Created         optional: the status, and the headers to compare.
 *   Location: /cities/7          Without this block, the status must be 200.
 *   ```
 *   ```json
 *   { "data": { "id": 7 } }      the whole body, in any language but `ts` and `sh`.
 *   ```                          Leave it out to compare only the status and the headers.
 *
 * The fence says `HTTP` in capitals, which looks the same on the page. A fence that says `http`
 * is a request to the invoices, and belongs to invoices.ts.
 * In an answer, `…` stands for any text, and the JSON value "…" for any value.
 *
 * The app is made of the section's `ts` blocks above the request, each run as a module:
 * - An exported controller, provider or module is registered. A block that starts with `@Get(` or
 *   `@Post(` is served under the first segment of the request's path, and has `this.cities`.
 * - The options are the last `export const options` or `ApiResponseModule.forRoot(…)`.
 * - A call such as `app.useGlobalPipes(…)` is made before the app listens.
 * A section without a controller gets the last one with routes that the page exports above it.
 * If no controller has the path `cities`, such a section gets `CitiesController` below too.
 * `CitiesService` can be injected, and has the three `CITIES`.
 */

class City {
  id!: number;
  name!: string;
}
const CITIES = [
  { id: 1, name: 'Vila', lat: 42.53, lng: 1.57, regionId: 4 },
  { id: 2, name: 'Oslo', lat: 59.91, lng: 10.75, regionId: 5 },
  { id: 3, name: 'Bergen', lat: 60.39, lng: 5.32, regionId: 6 },
];
const REGIONS = [
  { id: 4, name: 'Encamp' },
  { id: 5, name: 'Oslo' },
  { id: 6, name: 'Vestland' },
];

class CitiesService {
  list = () => CITIES.map((city) => Object.assign(new City(), city));

  find(id: number) {
    const city = this.list().find((each) => each.id === id);
    if (!city) throw new NotFoundException(`There is no city ${id}.`);
    return city;
  }

  async *all() {
    yield* this.list();
  }

  async page(query: api.PageRequest) {
    const items = this.list().slice(query.offset, query.offset + query.perPage);
    return api.Page.of(items, { ...query, total: CITIES.length });
  }
}

class RegionsService {
  byIds = async (ids: number[]) => REGIONS.filter(({ id }) => ids.includes(id));
}

class CityTransformer {
  transform = ({ id, name }: any) => ({ id, name });
}

class RegionTransformer {
  transform = ({ id, name }: any) => ({ id, name });
}

/** `GET /cities/1` gives `{ id: 1, name: 'Vila' }`, and `GET /cities/9` a 404. */
@Controller('cities')
class CitiesController {
  @Inject(CitiesService) cities!: CitiesService;

  @Get(':id')
  findOne(@Param('id', ParseIntPipe) id: number) {
    return { id, name: this.cities.find(id).name };
  }
}

const IMAGINED = {
  messages,
  City,
  CitiesService,
  RegionsService,
  CityTransformer,
  RegionTransformer,
  Example: class {
    cities = new CitiesService();
  },
};

function parseMessage(text: string) {
  const [head, ...body] = text.trimEnd().split('\n\n');
  const [firstLine, ...lines] = head.split('\n');
  const headers = lines.map((line) => /^([\w-]+): (.*)$/.exec(line)!);
  return {
    firstLine,
    headers: Object.fromEntries(headers.map(([, name, value]) => [name.toLowerCase(), value])),
    body: body.join('\n\n') || undefined,
  };
}

/** The requests of a page, each with the code above it and the answer below it. */
export function findExchanges(markdown: string) {
  let heading = '';
  const blocks = [...markdown.matchAll(/^```(\w*)\n(.*?)^```|^#+ ([^\n]*)/gms)].flatMap(
    ([, language, text, title]) => {
      heading = title ?? heading;
      return title ? [] : [{ heading, language, text }];
    },
  );
  const isAnswerHead = (block?: { text: string }) => block?.text.startsWith('HTTP/');
  return blocks.flatMap((block, at) => {
    if (block.language !== 'HTTP' || isAnswerHead(block)) return [];
    const isInSection = (other: typeof block) => other.heading === block.heading;
    const above = blocks.slice(0, at).filter(({ language }) => language === 'ts');
    const below = blocks.slice(at + 1).filter(isInSection);
    const head = isAnswerHead(below[0]) ? below.shift() : undefined;
    const body = /^(ts|sh|http)$/i.test(below[0]?.language) ? undefined : below.at(0);
    const request = parseMessage(block.text);
    if (!head && !body) throw new Error(`${request.firstLine} has no answer.`);
    return {
      heading: block.heading,
      line: request.firstLine,
      request,
      code: above.filter(isInSection).map(({ text }) => text),
      earlierController: above.findLast(({ text }) => /@Controller\(.*@(Get|Post)\(/s.test(text))
        ?.text,
      head: parseMessage(head?.text ?? 'HTTP/1.1 200 OK'),
      body,
    };
  });
}

type Exchange = ReturnType<typeof findExchanges>[number];

async function startApp(platform: Platform, { code, earlierController }: Exchange, path: string) {
  let options: api.ApiResponseOptions | undefined;
  const calls: [string, unknown[]][] = [];
  const record = (name: string) => {
    return (...args: unknown[]) => calls.push([name, args]);
  };
  const app = new Proxy({}, { get: (_, name: string) => record(name) });
  // The app gets its module from `start()`, so the page's own import must add nothing.
  class ApiResponseModule {
    static forRoot(given: api.ApiResponseOptions) {
      options = given;
      return ApiResponseModule;
    }
  }
  const standIns: Record<string, object> = {
    './imagined-app': { ...IMAGINED, app },
    'nest-api-response': { ...api, ApiResponseModule },
  };
  const load = async (name: string) => standIns[name] ?? import(name);

  const hasController = code.some((text) => /@Controller\(|^@(Get|Post)\(/.test(text));
  const exported: Record<string, any> = {};
  for (const text of hasController || !earlierController ? code : [earlierController, ...code]) {
    const exports = await runModule(asModule(text), load, { emitDecoratorMetadata: true });
    options = exports.options ?? options;
    Object.assign(exported, exports);
  }
  if (exported.Methods) Controller(path.split(/[/.?]/)[1])(exported.Methods);

  const markedWith = (key: string) =>
    Object.values(exported).filter(
      (each) => typeof each === 'function' && Reflect.hasMetadata(key, each),
    );
  const controllers = markedWith('__controller__');
  const hasCities = controllers.some((each) => Reflect.getMetadata('path', each) === 'cities');
  if (!hasController && !hasCities) controllers.push(CitiesController);
  return start(platform, {
    options,
    imports: [...new Set([...markedWith('imports'), ...markedWith('providers')])],
    controllers,
    providers: [CitiesService, RegionsService, ...markedWith('__injectable__')],
    setup: (nest) => calls.forEach(([name, args]) => nest[name](...args)),
  });
}

/** A reviver for `JSON.parse()` that turns each `…` into a matcher. */
export function withWildcards(_key: string, shown: unknown) {
  if (shown === '…') return expect.anything();
  if (typeof shown !== 'string' || !shown.includes('…')) return shown;
  const parts = shown.split('…').map((part) => part.replace(/[^\w\s]/g, '\\$&'));
  return expect.stringMatching(new RegExp(`^${parts.join('.*')}$`, 's'));
}

/** Serves an exchange's code, and expects its request to get its answer. */
export async function expectExchange(platform: Platform, exchange: Exchange) {
  const { request, head, body } = exchange;
  const [method, path] = request.firstLine.split(' ');
  const app = await startApp(platform, exchange, path);
  const headers = {
    ...(request.body && { 'content-type': 'application/json' }),
    ...request.headers,
  };
  const answer = await app.send(method, path, headers, request.body);
  const hint = [answer.text, ...logs.errors].join('\n');

  expect({ status: answer.status, headers: answer.headers }, hint).toMatchObject({
    status: Number(head.firstLine.split(' ')[1]),
    headers: JSON.parse(JSON.stringify(head.headers), withWildcards),
  });
  if (body?.language === 'json')
    expect(JSON.parse(answer.text), hint).toEqual(JSON.parse(body.text, withWildcards));
  else if (body)
    expect(answer.text.replace(/[\uFEFF\r]/g, '').trimEnd(), hint).toEqual(
      withWildcards('', body.text.trimEnd()),
    );
}
