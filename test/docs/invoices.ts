import { Controller, createParamDecorator } from '@nestjs/common';
import { getRepositoryToken } from '@nestjs/typeorm';
import { EntitySchema } from 'typeorm';
import { expect } from 'vitest';
import { openTypeOrm } from '../lists/stores';
import { logs, type Platform, start } from '../support/app';
import type { Client } from '../support/client';
import { readCsv } from '../support/readers';
import { readPage, recipe } from './examples';

/* The invoices that the manual's requests are sent to. A clerk asks for them. */

class Invoice {}

const INVOICES = [
  {
    status: 'paid',
    total: '100.00',
    ownerId: 1,
    dueOn: '2026-01-31',
    sentAt: new Date('2026-01-15T09:30:00Z'),
    custom: { region: 'north', score: 7 },
    labels: ['red', 'blue'],
    note: 'Chairs for two Cafés',
    lines: [{ text: 'Beans' }, { text: 'Cups' }],
  },
  {
    status: 'paid',
    total: '50.50',
    ownerId: 2,
    dueOn: null,
    sentAt: new Date('2026-01-15T17:00:00Z'),
    custom: { region: 'south' },
    labels: ['red'],
    note: 'Café crème for the café',
    lines: [{ text: 'Milk' }],
  },
  {
    status: 'sent',
    total: '20.25',
    ownerId: 1,
    dueOn: '2026-02-28',
    sentAt: new Date('2026-01-16T08:00:00Z'),
    custom: { region: 5 },
    labels: [],
    note: 'Tea',
    lines: [],
  },
].map((invoice, at) => ({ ...invoice, number: `A-${at + 1}`, margin: '5.00', tenantId: 1 }));

const id = { type: 'int', primary: true, generated: true };
const text = { type: 'text' };
const int = { type: 'int' };
// SQLite gives a decimal as a number, where the other databases give its text.
const transformer = { to: String, from: (value: unknown) => Number(value).toFixed(2) };
const money = { type: 'decimal', precision: 10, scale: 2, transformer };
const ENTITIES = [
  {
    name: 'Invoice',
    target: Invoice,
    tableName: 'invoices',
    columns: {
      id,
      number: text,
      status: text,
      note: text,
      total: money,
      margin: money,
      ownerId: int,
      tenantId: int,
      dueOn: { type: 'date', nullable: true },
      sentAt: { type: Date },
      custom: { type: 'simple-json' },
      labels: { type: 'simple-array' },
    },
    relations: {
      lines: { type: 'one-to-many', target: 'lines', inverseSide: 'invoice', cascade: true },
    },
  },
  {
    name: 'lines',
    columns: { id, text },
    relations: { invoice: { type: 'many-to-one', target: 'Invoice' } },
  },
].map((options) => new EntitySchema<any>(options as any));

export async function openInvoices(options: object) {
  const database = await openTypeOrm({ ...options, entities: ENTITIES, synchronize: true });
  const repository = database.getRepository(Invoice);
  for (const invoice of structuredClone(INVOICES)) await repository.save(invoice);
  return repository;
}

/** Each `http` block, with the next `json` or `csv` block and the status that the text between them names. */
function findExchanges(section: string) {
  const blocks = section.matchAll(/^```http\nGET (\S+)\n```(.*?)^```(json|csv)\n(.*?)^```/gms);
  return [...blocks].map(([, url, between, language, text]) => ({
    url: url.replace(/[^ -~]+/g, encodeURIComponent),
    status: /\ba ([45]\d\d)\b/.exec(between)?.[1],
    answer: language === 'json' ? JSON.parse(text) : readCsv(text, { record_delimiter: '\n' }),
    isCsv: language === 'csv',
  }));
}

/** The sections of a page that have a request. */
export function requestsOf(page: string) {
  return readPage(`docs/${page}.md`)
    .split(/^#+ /m)
    .filter((section) => section.includes('```http'))
    .map((section) => ({
      page,
      heading: section.split('\n')[0],
      exchanges: findExchanges(section),
      requestCount: section.split('```http').length - 1,
      sql: section.split('```sql\n')[1]?.split('```')[0],
    }));
}

type Section = ReturnType<typeof requestsOf>[number];

export function sectionUnder(page: string, heading: string) {
  const section = requestsOf(page).find((each) => each.heading === heading);
  if (!section) throw new Error(`docs/${page}.md has no request under "${heading}".`);
  return section;
}

/** Expects each request of a section to get its answer. JSON in the manual may leave members out. */
export async function expectExchanges(app: Client, { exchanges, requestCount }: Section) {
  expect(exchanges, 'Each request needs an answer.').toHaveLength(requestCount);
  for (const { url, status, answer, isCsv } of exchanges) {
    const response = await app.get(url);
    if (isCsv) expect(readCsv(response.bytes), logs.errors.join()).toEqual(answer);
    else expect(response.body, logs.errors.join()).toMatchObject(answer);
    if (status) expect(response.status).toBe(Number(status));
  }
}

/** Serves a section's code, and expects its requests to get their answers. */
export async function expectAnswer(platform: Platform, invoices: object, section: Section) {
  const user = { id: 1, tenantId: 1, role: 'clerk' };
  const imagined = {
    Invoice,
    Example: class {
      invoices = invoices;
    },
    CurrentUser: createParamDecorator(() => user),
    isAdmin: () => false,
  };
  const { Methods, InvoicesController = Methods } = await recipe(
    section.page,
    section.heading,
    async (name) => (name === './imagined-app' ? imagined : import(name)),
  );
  Controller('invoices')(InvoicesController);
  const app = await start(platform, {
    controllers: [InvoicesController],
    providers: [{ provide: getRepositoryToken(Invoice), useValue: invoices }],
  });
  await expectExchanges(app, section);
  return app;
}
