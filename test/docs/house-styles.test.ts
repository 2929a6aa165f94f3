import { Body, Controller, Post, ValidationPipe } from '@nestjs/common';
import { IsEmail } from 'class-validator';
import { CursorPage, defineError, Page, Reply, UseTransformer } from 'nest-api-response';
import { expect, it } from 'vitest';
import { onOnePlatform, start } from '../support/app';
import { routes, throwing } from '../support/routes';
import { examplesOf, readPage, recipe } from './examples';
import { withWildcards } from './exchanges';

const OutOfStock = defineError({
  code: 'out_of_stock',
  status: 409,
  message: 'Only {left} left.',
  number: 250,
});
const Mute = defineError({ code: 'mute', status: 409, number: 251 });
const items = [{ id: 3 }, { id: 4 }];

class Signup {
  @IsEmail() email!: string;
}
@Controller()
class SignupController {
  @Post('invalid') add(@Body(ValidationPipe) _body: Signup) {}
}
class UserTransformer {
  relations = { role: { transformer: () => (name: string) => ({ name }), default: true } };
  transform = ({ id }: any) => ({ id });
}
const Things = routes({
  one: () => ({ id: 1 }),
  notified: () => Reply.ok({ id: 1 }).withMeta({ notifications: 2 }),
  list: () => items,
  scalar: () => 7,
  page: () => Page.of(items, { page: 2, perPage: 2, total: 5 }),
  feed: () => CursorPage.of(items, { perPage: 2, next: 4 }),
  user: [UseTransformer(UserTransformer), () => ({ id: 1, role: 'admin' })],
  error: throwing(() => new OutOfStock({ left: 2 })),
  mute: throwing(() => new Mute()),
});

const link = (page: number) => `/page?page=${page}`;
const pagination = {
  current_page: 2,
  per_page: 2,
  total: 5,
  last_page: 3,
  from: 3,
  to: 4,
  links: { first: link(1), last: link(3), prev: link(1), next: link(3) },
};
const text = 'email must be an email';
const stamp = { request_id: 'LH-t', timestamp: 'TIME' };
const ok = { success: true, code: 0, locale: 'en', message: 'OK' };

const STYLES: Record<string, Record<string, unknown>> = {
  'Errors and meta only': {
    one: { data: { id: 1 }, meta: { trace_id: 't', version: 'v1' } },
    invalid: {
      errors: [{ code: 'validation_failed', field: 'email', message: text }],
      meta: { trace_id: 't', version: 'v1' },
    },
  },
  'Meta beside response': {
    notified: { meta: { status: 200, notifications: 2 }, response: { id: 1 } },
  },
  'Entity and entities': {
    one: { response: { data: { entity: { id: 1 }, meta: {}, message: 'Success' } } },
    page: { response: { data: { entities: items, meta: { pagination }, message: 'Success' } } },
    error: { response: { data: { errors: null, message: 'Only 2 left.' } } },
  },
  'Request id and timestamp': {
    page: {
      success: true,
      message: 'Success',
      data: items,
      meta: {
        ...stamp,
        pagination: {
          current_page: 2,
          last_page: 3,
          per_page: 2,
          total: 5,
          from: 3,
          to: 4,
          next_page_url: link(3),
          prev_page_url: link(1),
        },
      },
    },
    invalid: { success: false, message: 'Validation failed', errors: { email: text }, meta: stamp },
  },
  'Status and one error': {
    notified: { status: 200, success: true, data: { id: 1 }, notifications: 2 },
    page: { status: 200, success: true, data: items, pagination },
    error: {
      status: 409,
      success: false,
      error: { code: 'out_of_stock', message: 'Only 2 left.' },
    },
  },
  'Data only, relations wrapped too': {
    user: { data: { id: 1, role: { data: { name: 'admin' } } } },
  },
  'Numbered and localized': {
    one: { ...ok, data: { item: { id: 1 } } },
    list: { ...ok, data: { items } },
    scalar: { ...ok, data: { value: 7 } },
    error: { success: false, code: 250, locale: 'en', message: 'Only 2 left.', data: null },
    mute: { success: false, code: 251, locale: 'en', message: 'Error #251', data: null },
  },
  'Status code and errors by field': {
    page: { status_code: 200, success: true, message: 'OK', data: items, meta: pagination },
    invalid: {
      status_code: 422,
      success: false,
      message: 'Validation failed',
      errors: { email: [text] },
    },
  },
  'Cursor in meta': {
    feed: {
      data: items,
      meta: { next_cursor: '1.NA', prev_cursor: null, has_more: true, per_page: 2 },
    },
  },
  'Path and numbered page links': {
    page: {
      data: items,
      meta: {
        path: '/page',
        links: [1, 2, 3].map((page) => ({ url: link(page), label: `${page}`, active: page === 2 })),
      },
    },
    error: { status: 409, message: 'Only 2 left.', path: '/error' },
  },
};

/** The route that sends each body that the page shows, by the label above the body. */
const PATHS: Record<string, string> = {
  'One object': 'one',
  'A reply with meta': 'notified',
  'A list': 'list',
  'A page': 'page',
  'A cursor page': 'feed',
  'An object with a relation': 'user',
  'An error': 'error',
  'A failed validation': 'invalid',
};

function findShownBodies(heading: string) {
  const [section] = readPage('docs/house-styles.md').split(`## ${heading}\n`)[1].split('\n## ');
  return [...section.matchAll(/^([^\n]*):\n\n```json\n(.*?)```/gms)].map(([, label, json]) => ({
    path: PATHS[label],
    body: JSON.parse(json, withWildcards),
  }));
}

it('tests every style in the docs', () => {
  expect(examplesOf('docs/house-styles.md').map(({ heading }) => heading)).toEqual(
    Object.keys(STYLES),
  );
});

onOnePlatform('house styles', (platform) => {
  it.each(Object.entries(STYLES))('sends "%s" byte for byte', async (heading, bodies) => {
    const { envelope } = await recipe('house-styles', heading);
    const app = await start(platform, {
      controllers: [Things, SignupController],
      options: { envelope, version: 'v1' },
    });
    const id = { 'x-request-id': 't' };
    const ask = (path: string) =>
      path === 'invalid' ? app.post('/invalid', { email: 'x' }, id) : app.get(`/${path}`, id);
    const shown = findShownBodies(heading);
    expect(shown).not.toEqual([]);
    for (const { path, body } of shown) expect((await ask(path)).body).toEqual(body);
    for (const [path, body] of Object.entries(bodies)) {
      const answer = await ask(path);
      expect(answer.text.replace(/\d{4}-\d\d-\d\dT[\d:.]{12}Z/, 'TIME')).toBe(JSON.stringify(body));
    }
  });
});
