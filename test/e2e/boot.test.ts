import Module from 'node:module';
import { Injectable, Scope } from '@nestjs/common';
import {
  ApiResponseModule,
  DataKey,
  defineEnvelope,
  defineError,
  Deprecated,
  Formats,
  HttpCache,
  slot,
  Throws,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { expect, it, vi } from 'vitest';
import { start } from '../support/app';
import { routes } from '../support/routes';

const error = (code: string, number?: number) => defineError({ code, status: 400, number });

class Egg {
  relations = { hen: { transformer: () => Hen, default: true } };
  transform() {}
}
class Hen {
  relations = { egg: { transformer: () => Egg, default: true } };
  transform() {}
}
class Database {}
@Injectable()
class Needy {
  constructor(readonly database: Database) {}
  transform() {}
}
@Injectable({ scope: Scope.REQUEST })
class Scoped {
  transform() {}
}

it.each<[any, string]>([
  [{ formts: [] }, 'ApiResponseModule: options has no option "formts". Known: envelope, formats,'],
  [{ keyCase: 'kebab' }, 'options.keyCase is "kebab". Use one of "snake", "camel".'],
  [{ debug: 'false' }, 'options.debug is "false". Use true or false.'],
  [{ baseUrl: 'example.com' }, 'options.baseUrl is "example.com". Use an absolute URL'],
  [
    { pagination: { perPage: 0 } },
    'options.pagination.perPage is 0. Use a whole number of 1 or more.',
  ],
  [{ pagination: { perPage: 50, maxPerPage: 10 } }, 'Use at most maxPerPage'],
  [{ queryNames: { sort: 'page' } }, 'calls two parameters "page"'],
  [{ formats: ['cvs'] }, 'options.formats names "cvs", which is not a format'],
  [{ negotiation: { mediaTypes: { 'text/x-csv': 'cvs' } } }, 'gives "text/x-csv" to "cvs"'],
  [{ envelope: { success: { ok: true }, failure: slot.errors } }, 'success template has no data'],
  [
    {
      renderers: [
        class Half {
          format = 'half';
        },
      ],
    },
    'Half.mediaTypes is undefined',
  ],
  [
    { errors: { map: [{ from: undefined, to: () => undefined }] } },
    'options.errors.map[0].from is undefined. Use a class',
  ],
  [{ errors: { defaults: { notFound: error('a') } } }, '"notFound", which is not a default code'],
  [{ errors: { reporter: class Silent {} } }, 'Silent.report is undefined'],
  [
    { errors: { range: [100, 399], dontReport: [error('a', 400)] } },
    'has the number 400. Use 120 to 399',
  ],
  [
    { i18n: { messages: { de: { hi: 'Hallo {name' } } } },
    'i18n.messages.de.hi: "Hallo {name" is not an ICU message',
  ],
  [{ i18n: { messages: { de_DE: {} } } }, 'is "de_DE". Use a language tag'],
])('refuses the options %j', async (options, message) => {
  await expect(start('express', { options })).rejects.toThrow(message);
});

it.each<[any, string]>([
  [Formats('cvs'), '@Formats() names "cvs", which is not a format. Known: json, csv, xml,'],
  [Formats(), '@Formats() names no format'],
  [Formats('csv', 'CSV'), '@Formats() names "csv" twice'],
  [Formats({ format: 'csv', colums: [] }), 'csv has no option "colums"'],
  [Formats({ format: 'csv', delimiter: '"' }), 'csv.delimiter is "\\""'],
  [Formats({ format: 'xlsx', sheet: 'a/b' }), 'xlsx.sheet is "a/b"'],
  [Formats({ format: 'pdf', font: '/no/font.ttf' }), 'pdf.font is "/no/font.ttf"'],
  [DataKey('meta'), '@DataKey() names "meta", which the envelope uses already'],
  [UseEnvelope(undefined as any), '@UseEnvelope() argument is undefined'],
  [HttpCache({ maxAge: -1 }), '@HttpCache().maxAge is -1'],
  [Deprecated({ since: 'soon' }), '@Deprecated().since is "soon"'],
  [Throws(Error as any), '@Throws()[0] is Error'],
  [Throws(error('a'), error('a')), 'The error code "a" is defined twice'],
  [Throws(error('a', 200), error('b', 200)), 'The errors "a" and "b" both have the number 200'],
  [Throws(error('a', 119)), 'The error "a" has the number 119. Use 120 to 99999'],
  [UseTransformer(Egg), 'Default relations form a cycle: Egg.hen → Hen.egg'],
  [UseTransformer((row) => row, { with: ['owner'] }), '"owner" is not a relation'],
  [UseTransformer(Needy), 'Needy needs Database, which no module provides'],
  [UseTransformer(Scoped), 'Scoped is request-scoped or transient'],
])('refuses a decorator, naming the route: %#', async (decorator, message) => {
  const spec = { controllers: [routes({ list: [decorator, () => 1] })], providers: [Scoped] };
  await expect(start('express', spec)).rejects.toThrow(`ThingsController.list: ${message}`);
});

it('refuses a template that cannot be filled', () => {
  const failure = slot.errors;
  expect(() => defineEnvelope({ success: { ...slot.data }, failure })).toThrow('spreads slot.data');
  expect(() =>
    defineEnvelope({ success: { data: slot.data, id: (slot as any).id }, failure }),
  ).toThrow("The envelope's success.id is undefined");
});

it('refuses two configurations', async () => {
  await expect(
    start('express', { options: { debug: true }, imports: [ApiResponseModule.forRoot()] }),
  ).rejects.toThrow('configured twice');
});

it.each([
  ['yaml', 'js-yaml'],
  ['msgpack', '@msgpack/msgpack'],

  ['pdf', 'pdfkit'],
])('names the install command for %s, only if it is offered', async (format, name) => {
  const hidePackage = (method: string) => {
    const original = (Module as any)[method];
    return vi
      .spyOn(Module as any, method)
      .mockImplementation((id, ...rest) => original(id === name ? 'not-installed' : id, ...rest));
  };
  // `_load` returns a package that an earlier test file has loaded without resolving it again.
  using _resolve = hidePackage('_resolveFilename');
  using _load = hidePackage('_load');
  await start('express', { options: { formats: ['json', 'csv'] } });
  await expect(start('express', { options: { formats: [format] } })).rejects.toThrow(
    `npm install ${name}`,
  );
});
