import {
  BadRequestException,
  Body,
  Controller,
  Injectable,
  ParseArrayPipe,
  Post,
  Query,
  Scope,
  StandardSchemaValidationPipe,
  UsePipes,
  ValidationPipe,
} from '@nestjs/common';
import { APP_PIPE } from '@nestjs/core';
import { Type } from 'class-transformer';
import { IsEmail, IsOptional, Min, ValidateNested } from 'class-validator';
import { Formats, ListQuery, PageQuery, RawResponse } from 'nest-api-response';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { onPlatforms, serve, start } from '../support/app';

class Contact {
  @IsEmail() email!: string;
}
class Item {
  @Min(1) qty!: number;
}
class Order {
  @ValidateNested() @Type(() => Contact) contact!: Contact;
  @ValidateNested({ each: true }) @Type(() => Item) items!: Item[];
}
class Search {
  @IsOptional() q?: string;
  @IsOptional() sort?: string;
}

const order = { contact: { email: 'hunter2' }, items: [{ qty: 1 }, { qty: -77 }] };
const entries = [
  {
    code: 'validation_failed',
    field: 'contact.email',
    rule: 'isEmail',
    message: 'email must be an email',
  },
  {
    code: 'validation_failed',
    field: 'items.1.qty',
    rule: 'min',
    message: 'qty must not be less than 1',
  },
];

function orders({ onClass = [] as any[], onMethod = [] as any[], onParameter = [] as any[] } = {}) {
  @Controller()
  @UsePipes(...onClass)
  class OrdersController {
    @Post() @UsePipes(...onMethod) add(@Body(...onParameter) _order: Order) {}
    @Post('raw') @RawResponse() raw(@Body() _order: Order) {}
  }
  return { controllers: [OrdersController] };
}
const globally = (pipe: unknown) => ({
  ...orders(),
  setup: (nest: any) => nest.useGlobalPipes(pipe),
});

@Injectable({ scope: Scope.REQUEST })
class ScopedPipe extends ValidationPipe {
  constructor() {
    super();
  }
}

onPlatforms('class-validator', (platform) => {
  it.each([
    ['globally', () => globally(new ValidationPipe())],
    [
      'as APP_PIPE',
      () => ({ ...orders(), providers: [{ provide: APP_PIPE, useClass: ValidationPipe }] }),
    ],
    ['on the controller', () => orders({ onClass: [ValidationPipe] })],
    ['on the method', () => orders({ onMethod: [new ValidationPipe()] })],
    ['on the parameter', () => orders({ onParameter: [ValidationPipe] })],
    ['for each request', () => orders({ onParameter: [ScopedPipe] })],
    ["with errorFormat: 'grouped'", () => globally(new ValidationPipe({ errorFormat: 'grouped' }))],
  ])('gives full fields and no values when bound %s', async (_name, spec) => {
    const { status, body } = await (await start(platform, spec())).post('/', order);
    expect([status, body.message, body.errors]).toEqual([422, 'Validation failed', entries]);
  });

  it("respects the pipe's own settings", async () => {
    const answer = async (settings: object, options = {}) =>
      (await start(platform, { ...globally(new ValidationPipe(settings)), options })).post(
        '/',
        order,
      );
    expect(await answer({ errorHttpStatusCode: 409 })).toMatchObject({
      status: 409,
      body: { errors: entries },
    });
    expect(await answer({}, { errors: { validationStatus: 400 } })).toMatchObject({
      status: 400,
      body: { errors: entries },
    });
    expect((await answer({ disableErrorMessages: true })).body.errors).toEqual([
      { code: 'validation_failed', message: 'Validation failed' },
    ]);
    expect(await answer({ exceptionFactory: () => new BadRequestException('Mine') })).toMatchObject(
      { status: 400, body: { message: 'Mine' } },
    );
    const listed = await answer({
      exceptionFactory: (errors: unknown) => new BadRequestException(errors),
    });
    expect(listed.text).not.toContain('hunter2');
    expect(listed).toMatchObject({
      status: 400,
      body: { errors: [{ field: 'contact.email' }, { field: 'items.1.qty' }] },
    });
  });

  it("leaves a raw route Nest's own 400", async () => {
    const app = await start(platform, globally(new ValidationPipe()));
    expect((await app.post('/raw', order)).body).toMatchObject({
      statusCode: 400,
      message: ['contact.email must be an email', expect.any(String)],
    });
  });
});

const schema = z.strictObject({
  contact: z.object({ email: z.email() }),
  items: z.array(z.object({ qty: z.number().min(1) })),
});
const echoing = {
  '~standard': {
    version: 1,
    vendor: 'test',
    validate: () => ({
      issues: [
        {
          type: 'email',
          received: '"hunter2"',
          message: 'Invalid email: Received "hunter2"',
          path: [{ key: 'a' }],
        },
      ],
    }),
  },
};

@Controller()
class ListsController {
  @Post('first') first(@Body(new ParseArrayPipe({ items: Item })) _items: unknown) {}
  @Post('all') all(
    @Body(new ParseArrayPipe({ items: Item, stopAtFirstError: false })) _items: unknown,
  ) {}
  @Post('numbers') numbers(@Body(new ParseArrayPipe({ items: Number })) _items: unknown) {}
  @Post('zod') zod(@Body({ schema }) _order: unknown) {}
  @Post('echoing') echoing(@Body({ schema: echoing }) _order: unknown) {}
  @Post('strict') strict(@Body() _contact: Contact) {}
  @Post('search') @Formats('json') search(
    @Query() search: Search,
    @PageQuery() page: unknown,
    @ListQuery({ sort: ['a'], filter: { a: Number } }) list: unknown,
  ) {
    return { search, page, list };
  }
  @Post('zod-search') zodSearch(
    @Query({ schema: z.strictObject({ q: z.string() }) }) search: unknown,
    @PageQuery() _page: unknown,
  ) {
    return search;
  }
}

onPlatforms('lists and schemas', (platform) => {
  const app = serve(platform, {
    controllers: [ListsController],
    setup: (nest) =>
      nest.useGlobalPipes(
        new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true }),
        new StandardSchemaValidationPipe(),
      ),
  });
  const fields = async (path: string, body?: unknown) =>
    (await app.post(path, body)).body.errors.map(({ field, rule }: any) => `${field} ${rule}`);

  it("puts an item's index in the field", async () => {
    const items = [{ qty: 1 }, { qty: 0 }, { qty: 0 }];
    expect(await fields('/first', items)).toEqual(['1.qty min']);
    expect(await fields('/all', items)).toEqual(['1.qty min', '2.qty min']);
    expect((await app.post('/numbers', ['x'])).status).toBe(400);
  });

  it('sends 100 entries and counts the rest', async () => {
    const { body } = await app.post(
      '/all',
      Array.from({ length: 250 }, () => ({ qty: 0 })),
    );
    expect([body.errors.length, body.meta.omitted_errors]).toEqual([100, 150]);
  });

  it('reads Standard Schema issues', async () => {
    expect(await fields('/zod', { ...order, x: 1, y: 2 })).toEqual([
      'contact.email invalid_format',
      'items.1.qty too_small',
      'x unrecognized_keys',
      'y unrecognized_keys',
    ]);
    // A random trace id may contain "-77".
    const { text } = await app.post('/zod', order, { 'x-request-id': 'fixed' });
    expect(text).not.toMatch(/hunter2|-77/);
    expect((await app.post('/echoing', {})).body.errors).toEqual([
      { code: 'validation_failed', field: 'a', rule: 'email', message: 'Invalid email' },
    ]);
  });

  it('names a key that is not allowed', async () => {
    expect(await fields('/strict', { email: 'a@example.com', admin: true })).toEqual([
      'admin whitelistValidation',
    ]);
  });

  it("never trips over the package's query names, and keeps those that the app declares", async () => {
    const { body } = await app.post(
      '/search?q=x&page=2&per_page=5&sort=a&filter[a][gt]=1&format=json',
    );
    expect(body.data).toMatchObject({
      search: { q: 'x', sort: 'a' },
      page: { page: 2 },
      list: { filter: [{ value: 1 }] },
    });
    expect(await fields('/search?cursor=1')).toEqual(['cursor whitelistValidation']);
    expect((await app.post('/zod-search?q=x&page=2')).body.data).toEqual({ q: 'x' });
  });
});
