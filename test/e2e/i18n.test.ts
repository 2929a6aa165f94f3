import {
  Body,
  Controller,
  NotFoundException,
  Post,
  UseGuards,
  ValidationPipe,
} from '@nestjs/common';
import { Min } from 'class-validator';
import { defineError, Reply, ResponseMessage } from 'nest-api-response';
import { expect, it } from 'vitest';
import { logs, onPlatforms, serve } from '../support/app';
import { routes, throwing } from '../support/routes';

const OutOfStock = defineError({ code: 'out_of_stock', status: 409, message: 'Only {left} left.' });
const Mute = defineError({ code: 'mute', status: 400, number: 251 });
const soldOut = throwing(() => new OutOfStock({ left: 1 }));

class Item {
  @Min(3) qty!: number;
}
@Controller()
class ItemsController {
  @Post('items') add(@Body(ValidationPipe) _item: Item) {}
}

const signIn = {
  canActivate: (context: any) =>
    Boolean(Object.assign(context.switchToHttp().getRequest(), { user: { locale: 'de_CH' } })),
};
const Things = routes({
  ok: (context) => context.locale,
  saved: [ResponseMessage('saved'), () => 1],
  greeted: () => Reply.ok().withMessage('hello', { name: '<b>{name}</b>' }),
  stock: throwing(() => new OutOfStock({ left: 2 })),
  guarded: [UseGuards({ canActivate: soldOut }), () => 1],
  profile: [UseGuards(signIn), () => 1],
  mute: throwing(() => new Mute()),
  keyed: throwing(() => new NotFoundException('saved')),
  phrase: throwing(() => new NotFoundException()),
  own: throwing(() => new NotFoundException('No city 7')),
});

const messages = {
  en: { saved: 'Saved' },
  de: {
    out_of_stock: '{left, plural, one {Nur noch eins} other {Noch # Stück}}',
    saved: 'Gespeichert',
    hello: 'Hallo <i>{name}</i>',
    'status.200': 'In Ordnung',
    'status.404': 'Nicht gefunden',
    'error.fallback': 'Fehler Nr. {number}',
    validation_failed: 'Ungültig',
    'validation.min': '{field} muss mindestens {constraint1} sein',
  },
  'de-CH': { saved: 'Gspeicheret' },
  'pt-BR': { out_of_stock: 'Restam {unknown}' },
};

onPlatforms('languages', (platform) => {
  const app = serve(platform, {
    controllers: [Things, ItemsController],
    options: { i18n: { messages, locale: (request: any) => request.user?.locale } },
    middleware: (consumer) => consumer.apply(soldOut).forRoutes('early'),
  });

  it.each([
    ['/ok', 'de', 'In Ordnung'],
    ['/saved', 'de-AT', 'Gespeichert'],
    ['/saved', 'de-ch', 'Gspeicheret'],
    ['/saved', 'pt-BR', 'Saved'],
    ['/greeted', 'de', 'Hallo <i><b>{name}</b></i>'],
    ['/stock', 'de-CH', 'Noch 2 Stück'],
    ['/stock', 'fr', 'Only 2 left.'],
    ['/guarded', 'de', 'Nur noch eins'],
    ['/early', 'de', 'Nur noch eins'],
    ['/mute', 'de', 'Fehler Nr. 251'],
    ['/keyed', 'de', 'Gespeichert'],
    ['/phrase', 'de', 'Nicht gefunden'],
    ['/own', 'de', 'No city 7'],
  ])('answers %s in %s with "%s"', async (path, language, message) => {
    expect((await app.get(path, { 'accept-language': language })).body.message).toBe(message);
  });

  it.each([
    ['fr, de;q=0.5, en;q=0.4', 'de'],
    ['de;q=0, *', 'en'],
    ['pt', 'pt-BR'],
    ['*', 'en'],
    [';;;', 'en'],
    [`de,${'x,'.repeat(4000)}`, 'de'],
  ])('chooses for %.30s', async (header, locale) => {
    expect(await app.get('/ok', { 'accept-language': header })).toMatchObject({
      body: { data: locale },
      headers: { 'content-language': locale, vary: 'Accept-Language' },
    });
  });

  it("prefers the user's profile, which a guard has only just loaded", async () => {
    expect(
      (await app.get('/profile', { 'accept-language': 'en' })).headers['content-language'],
    ).toBe('de-CH');
  });

  it('translates a validation rule by its name, with its argument', async () => {
    const { body, headers } = await app.post('/items', { qty: 1 }, { 'accept-language': 'de' });
    expect([body.message, body.errors[0].message, headers.vary]).toEqual([
      'Ungültig',
      'qty muss mindestens 3 sein',
      'Accept-Language',
    ]);
  });

  it('falls back, and logs, when a translation fails', async () => {
    expect((await app.get('/stock', { 'accept-language': 'pt-BR' })).body.message).toBe(
      'Only 2 left.',
    );
    expect(logs.errors).toEqual([expect.stringContaining('A translation failed')]);
  });
});
