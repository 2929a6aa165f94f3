import * as Sentry from '@sentry/node';
import { expect, it, onTestFinished } from 'vitest';
import { libraryExamplesOf, PAGES, recipe, typeErrorsOf } from '../../docs/examples';
import { onPlatforms, start } from '../../support/app';
import { routes, throwing } from '../../support/routes';

it('has examples for Sentry and the data layers that compile', () => {
  const examples = PAGES.flatMap(libraryExamplesOf);
  expect(examples.map(({ heading }) => heading)).toEqual(
    expect.arrayContaining(['Sentry', 'Drizzle']),
  );
  const sources = examples.map(({ source }, index) => [
    `example-${index}.ts`,
    source.replaceAll('./imagined-app', '../../docs/imagined-app'),
  ]);
  expect(typeErrorsOf(Object.fromEntries(sources), 'test/system/libraries')).toEqual([]);
});

it("infers each library's rows", () => {
  const rows = `
    import { drizzle } from 'drizzle-orm/node-postgres';
    import { integer, pgTable, timestamp } from 'drizzle-orm/pg-core';
    import { model, Schema } from 'mongoose';
    import { fromDrizzle } from 'nest-api-response/drizzle';
    import { fromMongoose } from 'nest-api-response/mongoose';
    import { fromSql } from 'nest-api-response/sql';

    const orders = pgTable('orders', { id: integer().primaryKey(), at: timestamp() });
    const db = drizzle('', { schema: { orders } });
    const order = await fromDrizzle(db.select().from(orders).limit(5)).one();
    order.at?.getTime();
    // @ts-expect-error
    order.at.getTime();
    const users = model('User', new Schema({ name: { type: String, required: true } }));
    for (const user of [await fromMongoose(users).one(), await fromMongoose(users.find()).one()]) {
      user.toObject().name.trim();
      // @ts-expect-error
      user.age;
    }
    // @ts-expect-error
    (await fromMongoose(users.find().lean()).one()).toObject();
    // @ts-expect-error
    fromMongoose(users.findOne());
    const run = async () => [{ id: 1 }];
    (await fromSql({ sql: '' }, { dialect: 'sqlite', key: 'id', run }).one()).id.toFixed();`;
  expect(typeErrorsOf({ 'rows.ts': rows }, 'test/system/libraries')).toEqual([]);
});

onPlatforms('the recipes', (platform) => {
  it('report to Sentry', async () => {
    const events: any[] = [];
    const send = async ([, items]: any) => (
      events.push(
        ...items.filter(([{ type }]: any) => type === 'event').map(([, event]: any) => event),
      ),
      {}
    );
    Sentry.init({
      dsn: 'http://key@127.0.0.1/1',
      defaultIntegrations: false,
      transport: () => ({ send, flush: async () => true }),
    });
    onTestFinished(async () => {
      await Sentry.close();
    });
    const { options } = await recipe('error-recipes', 'Sentry', (name) => import(name));
    const app = await start(platform, {
      options,
      controllers: [routes({ crash: throwing(() => new Error('boom')) })],
    });
    await app.get('/nope');
    await app.get('/crash', { 'x-request-id': 't' });
    await Sentry.flush();
    expect(events).toMatchObject([
      { tags: { trace_id: 't' }, exception: { values: [{ value: 'boom' }] } },
    ]);
  });
});
