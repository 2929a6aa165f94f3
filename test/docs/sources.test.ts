import { databaseErrors, Formats, List, type ListDeclaration } from 'nest-api-response';
import { ConflictException, GoneException } from '@nestjs/common';
import { getRepositoryToken } from '@nestjs/typeorm';
import { fromTypeOrm } from 'nest-api-response/typeorm';
import { EntitySchema, QueryFailedError } from 'typeorm';
import { expect, it } from 'vitest';
import { idsOf, range } from '../lists/edges/list-app';
import { openTypeOrm, SQLITE, sqliteFile } from '../lists/stores';
import { onOnePlatform, start } from '../support/app';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';
import { recipe } from './examples';
import { expectExchanges, openInvoices, sectionUnder } from './invoices';

onOnePlatform("the manual's", (platform) => {
  it('source over a service pages, exports and refuses', async () => {
    const { PaymentsSource } = await recipe('list-sources', 'A source over a service');
    const payments = range(500).map((id) => ({ id, status: id % 2 ? 'paid' : 'open' }));
    const matching = ({ status, afterId = 0 }: any) =>
      payments.filter((it) => it.id > afterId && (!status || it.status === status));
    const api = {
      count: async (search: object) => matching(search).length,
      find: async (search: object, offset: number, limit: number) =>
        matching(search).slice(offset, offset + limit),
    };
    const list = [List({ filter: { status: 'text' } }), () => new PaymentsSource(api)];
    const app = await start(platform, {
      controllers: [routes({ payments: list }, Formats('json', 'csv'))],
    });
    const paid = range(500).filter((id) => id % 2);
    const { data, meta } = (await app.get('/payments?filter[status]=paid&page=2')).body;
    expect([idsOf(data), meta.pagination.total]).toEqual([paid.slice(20, 40), 250]);
    expect(
      idsOf(readCsv((await app.get('/payments.csv?filter[status]=paid')).bytes, { columns: true })),
    ).toEqual(paid);
    await expectExchanges(app, sectionUnder('list-sources', 'A source over a service'));
    expect((await app.get('/payments?filter[status][ne]=paid')).status).toBe(422);
  });

  it('virtual column filters and sorts', async () => {
    const file = sqliteFile(`virtual-${platform}`);
    await openInvoices(file);
    const { Invoice, InvoicesController } = await recipe('list-fields', 'A virtual column');
    const database = await openTypeOrm({ ...file, entities: [Invoice] });
    const app = await start(platform, {
      controllers: [InvoicesController],
      providers: [
        { provide: getRepositoryToken(Invoice), useValue: database.getRepository(Invoice) },
      ],
    });
    await expectExchanges(app, sectionUnder('list-fields', 'A virtual column'));
  });

  it('hidden column is in no row, but shows in each place that the page names', async () => {
    const columns = {
      id: { type: 'int', primary: true },
      pin: { type: 'text', select: false },
    } as const;
    const entities = [new EntitySchema<any>({ name: 'cards', columns })];
    const database = await openTypeOrm({ ...SQLITE, entities, synchronize: true });
    const cards = database.getRepository('cards');
    await cards.insert([
      { id: 1, pin: '9999' },
      { id: 2, pin: '1234' },
    ]);
    const declared = (declaration: ListDeclaration) => [
      List(declaration),
      () => fromTypeOrm(cards),
    ];
    const table = {
      sort: declared({ paging: 'cursor', sort: ['pin'] }),
      key: declared({ paging: 'cursor', key: 'pin' }),
      filter: declared({ filter: { pin: 'text' }, search: ['pin'] }),
      summary: declared({ summary: { highest: { max: 'pin' } } }),
    };
    const app = await start(platform, { controllers: [routes(table)] });
    for (const url of ['/sort?sort=pin&per_page=1', '/key?per_page=1']) {
      const { data, meta } = (await app.get(url)).body;
      expect(data).toEqual([{ id: 2 }]);
      expect(Buffer.from(meta.pagination.next_cursor.slice(2), 'base64url').toString()).toContain(
        '1234',
      );
    }
    for (const url of ['/filter?filter[pin][starts]=12', '/filter?q=12'])
      expect(await app.data(url)).toEqual([{ id: 2 }]);
    expect((await app.get('/summary')).body.meta.summary).toEqual({ highest: '9999' });
  });

  it("databaseErrors maps a driver's error, and leaves the app's own alone", async () => {
    const database = await openTypeOrm(SQLITE);
    await database.query('CREATE TABLE users (email text UNIQUE)');
    const twice = () => database.query("INSERT INTO users VALUES ('a'), ('a')");
    const rethrown = (wrap: (cause: unknown) => Error) => () =>
      twice().catch((cause) => Promise.reject(wrap(cause)));
    const table = {
      twice,
      wrapped: rethrown((cause) => new Error('The import failed', { cause })),
      answered: rethrown((cause) => new GoneException('Gone', { cause })),
      alike: rethrown(() => Object.assign(new Error('no result'), { code: '23505' })),
    };
    const { options } = await recipe('errors', 'Database errors');
    const i18n = { messages: { de: { 'This exists already.': 'Das gibt es schon.' } } };
    const app = await start(platform, {
      options: { ...options, i18n },
      controllers: [routes(table)],
    });
    const answers = await Promise.all(
      Object.keys(table).map((path) => app.get(`/${path}`, { 'accept-language': 'de' })),
    );
    expect(answers.map(({ status }) => status)).toEqual([409, 500, 410, 500]);
    expect(answers[0].body.errors).toEqual([
      { code: 'state_conflict', field: 'email', message: 'Das gibt es schon.' },
    ]);

    const own = { from: QueryFailedError, to: () => new ConflictException('Ours') };
    const mapped = await start(platform, {
      options: { errors: { map: [databaseErrors, own] } },
      controllers: [routes({ twice })],
    });
    expect((await mapped.get('/twice')).body.message).toBe('Ours');
  });
});
