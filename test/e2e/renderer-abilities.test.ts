import { Controller, Get, NotFoundException } from '@nestjs/common';
import {
  Columns,
  envelopes,
  Formats,
  List,
  type RenderInput,
  tableOf,
  UseTransformer,
} from 'nest-api-response';
import { beforeEach, describe, expect, it } from 'vitest';
import { onOnePlatform, serve, start } from '../support/app';
import { readCsv } from '../support/readers';

const ORDERS = Array.from({ length: 30 }, (_, index) => ({ id: index + 1, net: 10 * (index + 1) }));
const HEAD = ['id', 'customer.name', 'gross'];
const CELLS = ORDERS.map(({ id, net }) => [`${id}`, `Customer ${id}`, `${2 * net}`]);

let loaded: string[];
beforeEach(() => void (loaded = []));

const relation = (name: string) => ({
  transformer: () => (related: object) => related,
  load: (orders: typeof ORDERS) => {
    loaded.push(name);
    return orders.map(({ id }) => ({ name: `Customer ${id}` }));
  },
});

class OrderTransformer {
  relations = { customer: relation('customer'), seller: relation('seller') };
  transform = (order: object) => ({ ...order });
}

/** Writes the table as a JSON array of lines, under any name and with any abilities. */
function rendererFor(format: string, abilities: object) {
  return class {
    format = format;
    mediaTypes = [`text/x-${format}`];

    constructor() {
      Object.assign(this, abilities);
    }

    async render(input: RenderInput) {
      if (input.outcome.errors.length > 0) return `Sorry: ${input.outcome.code}`;
      const { columns, batches } = await tableOf(input);
      const lines = [columns.map(({ header }) => header)];
      for await (const batch of batches)
        for (const cells of batch) lines.push(cells.map((cell, at) => columns[at].show(cell)));
      return JSON.stringify(lines);
    }
  };
}

function ordersIn(...formats: any[]) {
  @Controller('orders')
  @Formats('json', ...formats)
  class OrdersController {
    @Get()
    @List({ sort: ['id'], filter: { id: 'integer' } })
    @UseTransformer(OrderTransformer)
    @Columns(['id', 'customer.name', { key: 'gross', value: (row: any) => 2 * row.net }])
    list() {
      return ORDERS;
    }

    @Get('plain')
    @List()
    @UseTransformer(OrderTransformer)
    @Columns(['id', 'customer.name'])
    plain() {
      return ORDERS;
    }

    @Get('missing')
    missing() {
      throw new NotFoundException();
    }
  }
  return OrdersController;
}

const htmlCells = (html: string) =>
  [...html.matchAll(/<tr>(.*?)<\/tr>/g)].map(([, row]) =>
    [...row.matchAll(/<t[dh][^>]*>(?:<a [^>]*>)?([^<]*)/g)].map(([, text]) => text),
  );

onOnePlatform("an app's own renderer", (platform) => {
  const app = serve(platform, {
    controllers: [
      ordersIn(
        'csv',
        'html',
        rendererFor('sheet', { usesColumns: true, attachment: true, streams: true }),
        rendererFor('panel', { usesColumns: true, rendersErrors: true }),
        rendererFor('feed', { usesColumns: true, exportsAllRows: true }),
        rendererFor('preview', { attachment: true, exportsAllRows: false }),
        rendererFor('bare', {}),
      ),
    ],
  });

  describe.each([
    ['csv', readCsv],
    ['sheet', JSON.parse],
  ])('as a download: %s', (format, read) => {
    it('gets every row, with the relations that its columns name', async () => {
      const { text, headers } = await app.get(`/orders.${format}`);
      expect(read(text)).toEqual([HEAD, ...CELLS]);
      expect(headers['content-disposition']).toContain(`orders.${format}`);
    });

    it('gets one page if the client names one', async () => {
      const { text } = await app.get(`/orders.${format}?page=2&per_page=2&sort=-id`);
      expect(read(text)).toEqual([HEAD, CELLS[27], CELLS[26]]);
    });

    it('loads no relation that its columns do not show', async () => {
      const { text } = await app.get(`/orders/plain.${format}?include=seller`);
      expect(read(text)[1]).toEqual(['1', 'Customer 1']);
      expect(loaded).toEqual(['customer']);
    });

    it('leaves errors to JSON', async () => {
      const { status, text } = await app.get(`/orders/missing.${format}`);
      expect([status, JSON.parse(text).errors[0].code]).toEqual([404, 'not_found']);
    });
  });

  describe.each([
    ['html', htmlCells],
    ['panel', JSON.parse],
  ])('as a page: %s', (format, read) => {
    it('gets one page, with the relations that its columns name', async () => {
      const { text } = await app.get(`/orders.${format}`);
      expect(read(text)).toEqual([HEAD, ...CELLS.slice(0, 20)]);
    });

    it('computes a column from a field that ?fields= leaves out', async () => {
      const { text } = await app.get(`/orders.${format}?fields=gross&filter[id]=3`);
      expect(read(text)).toEqual([['gross'], ['60']]);
    });

    it('writes its own errors', async () => {
      const { status, headers, text } = await app.get(`/orders/missing.${format}`);
      expect(status).toBe(404);
      expect(headers['content-type']).toContain(format);
      expect(text).toContain('not_found');
    });
  });

  it('says whether it gets every row, whether or not it is a download', async () => {
    expect(JSON.parse((await app.get('/orders.feed')).text)).toHaveLength(31);
    expect(JSON.parse((await app.get('/orders.preview')).text)).toHaveLength(21);
  });

  it('gets neither every row nor the relations if it declares nothing', async () => {
    const lines = JSON.parse((await app.get('/orders.bare')).text);
    expect([lines.length, lines[1], loaded]).toEqual([21, ['1', '', '20'], []]);
  });
});

onOnePlatform("a renderer with a built-in format's name", (platform) => {
  const replacing = (format: string, abilities: object = {}) =>
    start(platform, {
      options: { renderers: [rendererFor(format, abilities)] },
      controllers: [ordersIn(format)],
    });

  it.each(['csv', 'xlsx', 'pdf', 'html', 'text'])('uses the columns, as %s does', async (name) => {
    const { text } = await (await replacing(name)).get(`/orders.${name}`);
    expect(JSON.parse(text)).toEqual([HEAD, ...CELLS.slice(0, 20)]);
  });

  it('gets every row, as ndjson does', async () => {
    const { text } = await (await replacing('ndjson')).get('/orders.ndjson');
    expect(JSON.parse(text)).toHaveLength(31);
  });

  it('may decline what it would inherit', async () => {
    const { text } = await (await replacing('text', { usesColumns: false })).get('/orders.text');
    expect(JSON.parse(text)[1]).toEqual(['1', '', '20']);
  });

  it("gets pdf's title as text", async () => {
    const render = ({ options }: RenderInput) => `${options.title}`;
    const app = await start(platform, {
      options: { renderers: [rendererFor('pdf', { render })] },
      controllers: [ordersIn({ format: 'pdf', title: ({ method }: any) => `For ${method}` })],
    });
    expect((await app.get('/orders.pdf')).text).toBe('For GET');
  });

  it("writes json's successes and other formats' errors, under the envelope's media type", async () => {
    const render = ({ outcome }: RenderInput) => JSON.stringify({ own: outcome.status });
    const app = await start(platform, {
      options: {
        envelope: envelopes.jsonApi,
        renderers: [rendererFor('json', { render, rendersErrors: true })],
      },
      controllers: [ordersIn('csv')],
    });
    for (const [path, status] of [
      ['/orders', 200],
      ['/orders/missing.csv', 404],
    ] as const) {
      const { headers, text } = await app.get(path);
      expect(JSON.parse(text)).toEqual({ own: status });
      expect(headers['content-type']).toBe('application/vnd.api+json');
    }
  });

  it('is replaced by the built-in JSON for an error that it fails to write', async () => {
    const render = () => Promise.reject(new Error('Out of ink'));
    const app = await start(platform, {
      options: { renderers: [rendererFor('json', { render, rendersErrors: true })] },
      controllers: [ordersIn()],
    });
    const { status, text } = await app.get('/orders/missing');
    expect([status, JSON.parse(text).errors[0].code]).toEqual([404, 'not_found']);
  });
});
