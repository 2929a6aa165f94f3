import 'reflect-metadata';

import { AsyncLocalStorage } from 'node:async_hooks';
import mongoose, { Schema, Types } from 'mongoose';
import { databaseErrors, Formats, List, UseTransformer } from 'nest-api-response';
import { fromMongoose } from 'nest-api-response/mongoose';
import { describe, expect, it, onTestFinished } from 'vitest';
import { recipe } from '../docs/examples';
import { expectExchanges, sectionUnder } from '../docs/invoices';
import { openingController } from '../docs/signed-in';
import { cursorOf, failureOf, idsOf, listApp, range } from '../lists/edges/list-app';
import { onPlatforms, start } from '../support/app';
import { routes } from '../support/routes';
import { startMongoDb } from './support/databases';
import { INVOICES, tenantSuite } from './support/tenant-suite';

const connection = await (await startMongoDb())('edges');
const asItIs = { transformer: (row: unknown) => row };

let models = 0;
/** A new model, whose documents are stored as they are given. */
async function modelOf(schema: any, documents: object[], name = `Thing${models++}`) {
  const model = connection.model(name, schema instanceof Schema ? schema : new Schema(schema));
  await model.init();
  if (documents.length > 0) await model.collection.insertMany(documents.map((it) => ({ ...it })));
  return model;
}

/** The commands that MongoDB itself has logged for some work. */
async function profile(work: () => Promise<unknown>): Promise<any[]> {
  const log = connection.db.collection('system.profile');
  await log.drop().catch(() => {});
  await connection.db.command({ profile: 2 });
  await work().finally(() => connection.db.command({ profile: 0 }));
  return log.find({ 'command.profile': { $exists: false } }).toArray();
}

const invoiceSchema = () =>
  new Schema({ id: Number, tenant: Number, total: Number, margin: Number });
const invoices = await modelOf(invoiceSchema(), INVOICES);
const move = (id: number, tenant: number, options = {}) =>
  invoices.updateOne({ id }, { tenant }, options);

tenantSuite('Mongoose', 'express', {
  source: (session = null) => fromMongoose(invoices.find({ tenant: 1 }).session(session)),
  transaction: (work) => connection.transaction(work),
  move: (session, id, tenant) => move(id, tenant, { session }),
  knowsEnd: true,
});

tenantSuite("Mongoose's transactionAsyncLocalStorage", 'fastify', {
  source: () => fromMongoose(invoices.find({ tenant: 1 }).lean()),
  transaction(work) {
    mongoose.set('transactionAsyncLocalStorage', true);
    return connection.transaction(work);
  },
  move: (_, id, tenant) => move(id, tenant),
  knowsEnd: true,
});

const tenants = new AsyncLocalStorage<number>();
const { scopeToTenant } = await recipe('mongoose', 'Hooks', (name) => import(name));
const scoped = await modelOf(
  scopeToTenant(invoiceSchema(), () => tenants.getStore()),
  INVOICES,
);

onPlatforms("a pre('find') hook", (platform) => {
  it('holds for pages, counts, summaries and each batch of an export, against a filter on its field', async () => {
    const list = List({
      sort: ['total'],
      filter: { tenant: 'integer' },
      summary: { sum: { sum: 'total' }, tenants: { countBy: 'tenant' } },
    });
    const app = await start(platform, {
      setup: (nest) =>
        nest.use((request: any, _: any, next: any) =>
          tenants.run(Number(request.headers['x-tenant']), next),
        ),
      controllers: [routes({ all: [list, () => fromMongoose(scoped)] }, Formats('json', 'ndjson'))],
    });
    await Promise.all(
      [1, 2].map(async (tenant) => {
        const get = (url: string) => app.get(url, { 'x-tenant': tenant });
        const own = INVOICES.filter((invoice) => invoice.tenant === tenant);
        const sum = String(own.reduce((all, { total }) => all + total, 0));
        expect((await get('/all')).body.meta).toMatchObject({
          pagination: { total: own.length },
          summary: { sum, tenants: [{ value: tenant, count: own.length }] },
        });
        expect((await get(`/all?filter[tenant]=${3 - tenant}`)).body.data).toEqual([]);
        const lines = (await get('/all.ndjson')).text.trim().split('\n');
        expect(idsOf(lines.map((line) => JSON.parse(line)))).toEqual(idsOf(own));
      }),
    );
  });
});

describe('fromMongoose()', () => {
  it("takes a client's text for neither an operator, a field nor a pattern", async () => {
    const texts = ['$name', '{"$ne":null}', '.*', 'a', '(a+)+$', '\\', '$$ROOT'];
    const model = await modelOf(
      { id: Number, name: String, tags: [String], custom: {} },
      texts.map((name, id) => ({ id, name, tags: [name], custom: { name } })),
    );
    mongoose.set('sanitizeFilter', true);
    onTestFinished(() => void mongoose.set('sanitizeFilter', false));
    const fields = ['name', 'tags', 'custom.name'];
    const app = await listApp(
      { filter: Object.fromEntries(fields.map((it) => [it, 'text' as const])) },
      () => fromMongoose(model),
    );
    for (const field of fields)
      for (const [id, text] of texts.entries()) {
        const idsBy = async (op: string) =>
          idsOf(await app.data(`/page?filter[${field}][${op}]=${encodeURIComponent(text)}`));
        const idsWhere = (test: (own: string) => boolean) =>
          [...texts.keys()].filter((at) => test(texts[at]));
        expect(await idsBy('eq')).toEqual([id]);
        expect(await idsBy('gte')).toEqual(idsWhere((own) => own >= text));
        expect(await idsBy('contains')).toEqual(
          idsWhere((own) => own.toUpperCase().includes(text.toUpperCase())),
        );
      }
    expect((await app.get('/page?filter[name][$ne]=a')).status).toBe(422);
  });

  it('filters by an ObjectId, and adds up Decimal128 and large numbers exactly', async () => {
    const owners = range(3).map(() => new Types.ObjectId());
    const model = await modelOf(
      { id: Number, owner: Schema.Types.ObjectId, price: Schema.Types.Decimal128, size: Number },
      range(3).map((id) => ({
        id,
        owner: owners[id - 1],
        price: Types.Decimal128.fromString(`1234567890123456789.${id}0`),
        size: id < 3 ? id / 10 : 2 ** 53 - 1,
      })),
    );
    const app = await listApp(
      {
        sort: ['owner', 'price'],
        filter: { owner: 'text', price: 'decimal' },
        summary: { prices: { sum: 'price' }, sizes: { sum: 'size' }, last: { max: 'owner' } },
      },
      () => fromMongoose(model),
    );
    const last = String(owners[2]);
    expect(await app.summary()).toEqual({
      prices: '3703703670370370367.60',
      sizes: '9007199254740991.3',
      last,
    });
    expect(await app.ids(`filter[owner][in]=nope,${last.toUpperCase()}`)).toEqual([3]);
    expect(await app.ids('filter[owner][ne]=nope&filter[price][gt]=1234567890123456789.1')).toEqual(
      [2, 3],
    );
    expect(idsOf(await app.walked('/cursor?sort=-owner&per_page=1'))).toEqual([3, 2, 1]);
    for (const search of [
      'filter[owner][gt]=nope',
      `filter[price]=${'1'.repeat(35)}`,
      `cursor=${cursorOf('', '>', 'nope')}`,
    ])
      expect((await app.get(`/cursor?${search}`)).status, search).toBe(422);
  });

  it('reads arrays within arrays, a Map, and days and times within a Mixed', async () => {
    const model = await modelOf(
      {
        id: Number,
        lines: [{ tags: [String], sizes: [Number] }],
        extra: { type: Map, of: String },
        custom: {},
      },
      [
        {
          id: 1,
          lines: [
            { tags: ['a'], sizes: [1, 2] },
            { tags: ['b', 'a'], sizes: [4] },
          ],
          custom: { at: '2026-03-01' },
        },
        {
          id: 2,
          lines: [{ tags: [] }],
          extra: { color: 'red' },
          custom: { at: new Date('2026-03-01T23:00Z') },
        },
        { id: 3, lines: [{ tags: ['b'] }], custom: { at: '2026-03-02T01:00:00+02:00' } },
        { id: 4, custom: { at: '2026-02-31' } },
      ],
    );
    const appFor = (at: 'date' | 'datetime') =>
      listApp(
        {
          sort: ['custom.at'],
          filter: { 'lines.tags': 'text', 'extra.color': 'text', 'custom.at': at },
          summary: { size: { sum: 'lines.sizes' }, tags: { countBy: 'lines.tags' } },
        },
        () => fromMongoose(model),
        { options: { timeZone: 'America/Lima' } },
      );
    const [byDay, byTime] = [await appFor('date'), await appFor('datetime')];
    expect(await byDay.ids('filter[lines.tags][all]=a,b')).toEqual([1]);
    expect(await byDay.ids('filter[lines.tags][gt]=a')).toEqual([1, 3]);
    expect(await byDay.ids('filter[lines.tags][null]=true')).toEqual([2, 4]);
    expect(await byDay.ids('filter[extra.color]=red')).toEqual([2]);
    expect(await byDay.ids('filter[custom.at]=2026-03-01')).toEqual([1, 2]);
    expect(await byTime.ids('filter[custom.at]=2026-03-01T23:00Z')).toEqual([2, 3]);
    expect(idsOf(await byDay.walked('/cursor?sort=-custom.at&per_page=1'))).toEqual([4, 3, 2, 1]);
    const tags = [
      { value: 'b', count: 2 },
      { value: null, count: 2 },
      { value: 'a', count: 1 },
    ];
    expect(await byDay.summary()).toEqual({ size: '7', tags });
  });

  it("keeps what clone() would forget: a plugin's state, the query's own hook and its error", async () => {
    const schema = new Schema({ id: Number }).pre('find', function (this: any) {
      if (this.onlyId) this.where({ id: this.onlyId });
    });
    const model = await modelOf(schema, [{ id: 1 }, { id: 2 }]);
    const hooked = () =>
      model.find().pre(function (this: any) {
        this.where({ id: 2 });
      });
    for (const query of [() => Object.assign(model.find(), { onlyId: 2 }), hooked]) {
      const app = await listApp({}, () => fromMongoose(query()));
      expect([await app.ids(), idsOf(await query())]).toEqual([[2], [2]]);
    }
    const app = await listApp({}, () => fromMongoose(model.find('tenant 1')));
    expect(await failureOf(app.get('/page'))).toContain('must be an object');
  });

  it('serves a sort from an index, with its nulls last', async () => {
    const model = await modelOf(
      new Schema({ id: Number, due: Number }).index({ due: 1, _id: 1 }),
      range(3000).map((id) => ({ id, ...(id > 30 && { due: id % 500 }) })),
    );
    const app = await listApp({ sort: ['due'], total: false }, () => fromMongoose(model));
    const { next } = (await app.get('/cursor?sort=due&per_page=100')).body.meta.pagination.links;
    for (const url of ['/page?sort=due', '/page?sort=-due&page=3', '/cursor?sort=-due', next]) {
      const commands = await profile(async () => expect((await app.get(url)).status).toBe(200));
      const read = commands.reduce(
        (sum, it) => sum + Math.max(it.docsExamined, it.keysExamined),
        0,
      );
      expect([read >= 20, read < 250], `${url} ${read}`).toEqual([true, true]);
    }
    expect(idsOf(await app.exported('sort=due')).slice(-30)).toEqual(range(30));
  });

  it('fails a cursor that meets a value of another type, and pages past it', async () => {
    const model = await modelOf(
      { id: Number, no: Number },
      range(50).map((id) => ({ id, no: id < 50 ? id : '50' })),
    );
    const app = await listApp({ sort: ['no'] }, () => fromMongoose(model));
    expect(idsOf(await app.walked('/page?sort=no'))).toEqual(range(50));
    const { next } = (await app.get('/cursor?sort=no&per_page=30')).body.meta.pagination.links;
    expect(await failureOf(app.get(next))).toContain("another type than the schema's");
  });

  it("sends what the query's own find() gives, with its selection, discriminator and collation", async () => {
    const base = await modelOf(
      { name: String, hash: { type: String, select: false }, at: { city: String } },
      [],
    );
    const admins = base.discriminator('Admin', new Schema({ level: Number }));
    await base.create({ name: 'b', hash: 'x' });
    await admins.create(
      ['B', 'a', 'C'].map((name) => ({ name, hash: 'x', level: 1, at: { city: name } })),
    );
    for (const query of [
      () => base.find(),
      () => admins.find().select('+hash -level'),
      () => admins.find().select('at.city').lean(),
      () => admins.find().select('_id'),
      () => admins.find().collation({ locale: 'en' }),
    ]) {
      const app = await listApp(
        { sort: ['name'], filter: { 'at.city': 'text' } },
        () => fromMongoose(query()),
        asItIs,
      );
      expect(await app.rows('sort=name')).toEqual(
        JSON.parse(JSON.stringify(await query().sort('name'))),
      );
    }
  });

  it.each([
    ['drops', (documents: any[]) => void documents.pop()],
    ['moves', (documents: any[]) => void documents.reverse()],
  ])("fails if a post('find') hook %s documents", async (_, hook) => {
    const model = await modelOf(new Schema({ id: Number }).post('find', hook), [
      { id: 1 },
      { id: 2 },
    ]);
    const app = await listApp({}, () => fromMongoose(model));
    expect(await failureOf(app.get('/page'))).toContain("post('find') hook");
  });

  it('says what it cannot take', async () => {
    const owned = await modelOf(
      {
        owner: { type: Schema.Types.ObjectId, ref: invoices },
        lines: [{ no: Number }],
        custom: {},
      },
      [{}],
    );
    for (const wrong of [
      owned.findOne(),
      owned.aggregate(),
      owned.find().transform(String),
      await owned.find(),
    ])
      expect(() => fromMongoose(wrong)).toThrow('Use a model, or its find()');
    for (const [declaration, query, reason] of [
      [{ sort: ['owner.total'] }, owned.find(), 'behind a ref'],
      [{ filter: { 'owner.total': 'integer' } }, owned.find().populate('owner'), 'behind a ref'],
      [{ sort: ['custom.size'] }, owned.find(), 'Declare one in `filter`'],
      [{ sort: ['nope'] }, owned.find(), 'not a field'],
      [{}, owned.find().limit(5), 'limit() or skip()'],
      [{}, owned.find().select({ lines: { $elemMatch: { no: 1 } } }), 'has an operator'],
    ] as const) {
      const app = await listApp(declaration as any, () => fromMongoose(query));
      expect(await failureOf(app.get('/page'))).toContain(reason);
    }
  });
});

it("runs the manual's controller and its transaction", async () => {
  const model = await modelOf(
    {
      id: Number,
      tenantId: Number,
      total: Schema.Types.Decimal128,
      address: { city: String },
      lines: [{ sku: String }],
    },
    range(9).map((id) => ({
      id,
      tenantId: id % 2,
      total: id,
      address: { city: `c${-id}` },
      lines: [{ sku: id > 2 ? 'a' : 'b' }],
    })),
  );
  const { invoicesOf } = await recipe(
    'mongoose',
    'Exports and transactions',
    (name) => import(name),
  );
  const app = await start('express', {
    controllers: [
      await openingController('mongoose', 'Lists on Mongoose', model, 1),
      routes({ snapshot: [List({}), () => invoicesOf(model, 0)] }),
    ],
  });
  const { data, meta } = (await app.get('/invoices?filter[lines.sku]=a&sort=-address.city')).body;
  expect([idsOf(data), meta.summary]).toEqual([[9, 7, 5, 3], { revenue: '24' }]);
  await expectExchanges(app, sectionUnder('mongoose', 'Lists on Mongoose'));
  expect(idsOf(await app.data('/snapshot'))).toEqual([2, 4, 6, 8]);
});

describe('an include of Mongoose', async () => {
  const owners = await modelOf(
    { _id: Number, id: Number },
    range(300).map((id) => ({ _id: id, id })),
    'Owner',
  );
  const notes = await modelOf(
    { id: Number, thing: Number, isPublic: Boolean },
    range(900).map((id) => ({ id, thing: id % 300, isPublic: id > 300 })),
  );
  const schema = new Schema({
    id: Number,
    kind: String,
    owner: { type: Number, ref: () => owners },
    items: [{ type: Number, ref: 'Owner' }],
    author: { type: Number, refPath: 'kind' },
  });
  schema.virtual('notes', {
    ref: notes,
    localField: 'id',
    foreignField: 'thing',
    match: { isPublic: true },
    options: { sort: { id: -1 } },
  });
  const things = await modelOf(
    schema,
    range(250).map((id) => ({
      id,
      kind: 'Owner',
      owner: id * 2,
      items: [id + 1, 999, id, id],
      author: id,
    })),
  );
  const shown = ({ id }: any) => ({ id });

  it.each([false, true])(
    'gives what populate() gives, with a query for each relation (lean: %s)',
    async (isLean) => {
      const app = await listApp({}, () => fromMongoose(things.find().lean(isLean)));
      const expected = (await things.find().populate('owner items notes')).map((it: any) => ({
        id: it.id,
        owner: it.owner && shown(it.owner),
        items: Array.from(it.items, shown),
        notes: it.notes.map(shown),
      }));
      expect([expected[0].notes, expected[249].owner]).toEqual([[{ id: 601 }, { id: 301 }], null]);
      expect(await app.rows('include=owner,items,notes')).toEqual(expected);
      const commands = await profile(() => app.get('/page?include=owner,items,notes'));
      expect(commands).toHaveLength(5);
    },
  );

  it('is refused past the limit of objects', async () => {
    const app = await listApp({}, () => fromMongoose(things), {
      options: { limits: { includedObjects: 30 } },
    });
    expect((await app.get('/page?include=owner')).status).toBe(200);
    expect((await app.get('/page?include=notes')).status).toBe(422);
  });

  it.each([false, true])('fails for a ref that is not selected (lean: %s)', async (isLean) => {
    for (const [select, include] of [
      ['id', 'owner'],
      ['-items', 'items'],
      ['-id', 'notes'],
    ]) {
      const app = await listApp({}, () => fromMongoose(things.find().select(select).lean(isLean)));
      expect(await failureOf(app.get(`/page?include=${include}`))).toContain('does not select');
    }
  });

  it("does not pass over a ref's own options for populate()", async () => {
    const owner = { type: Number, ref: 'Owner', populate: { match: { id: 2 } } };
    const model = await modelOf({ id: Number, owner }, [{ id: 1, owner: 1 }]);
    const app = await listApp({}, () => fromMongoose(model));
    expect(await failureOf(app.get('/page?include=owner'))).toContain('populate() it');
  });

  it('needs a `load` or populate() for a refPath', async () => {
    const app = await listApp({}, () => fromMongoose(things));
    expect(await failureOf(app.get('/page?include=author'))).toContain('populate() it');
    const populated = await listApp({}, () => fromMongoose(things.find().populate('author')));
    expect((await populated.data('/page?include=author'))[4].author).toEqual({ id: 5 });
  });
});

it("databaseErrors maps Mongoose's errors", async () => {
  const schema = new Schema({
    shop: Number,
    login: { email: String },
    age: { type: Number, min: 0 },
  });
  const user = { shop: 1, login: { email: 'secret@example.com' } };
  const users = await modelOf(
    schema.index({ shop: 1, 'login.email': 1 }, { unique: true }),
    [user],
    'Secret',
  );
  const table = {
    twice: () => users.create(user),
    many: () => users.insertMany([user]),
    missing: () => users.findOne({ shop: 2 }).orFail().exec(),
    invalid: () => users.create({ age: -1 }),
  };
  const app = await start('fastify', {
    options: { errors: { map: [databaseErrors] } },
    controllers: [
      routes(
        table,
        UseTransformer(() => ({})),
      ),
    ],
  });
  const answers = await Promise.all(Object.keys(table).map((path) => app.get(`/${path}`)));
  expect(answers.map(({ status }) => status)).toEqual([409, 409, 404, 500]);
  expect(answers[0].body.errors.map(({ field }: any) => field)).toEqual(['shop', 'login.email']);
  expect(answers.map(({ text }) => text).join()).not.toMatch(/secret/i);
});
