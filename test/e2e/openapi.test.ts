import {
  Body,
  Controller,
  Delete,
  Get,
  Header,
  HttpCode,
  NotFoundException,
  Post,
  StreamableFile,
  UseGuards,
  ValidationPipe,
  Version,
  VersioningType,
} from '@nestjs/common';
import {
  ApiBearerAuth,
  ApiConflictResponse,
  ApiExtraModels,
  ApiOkResponse,
  ApiProperty,
  DocumentBuilder,
  getSchemaPath,
  SwaggerModule,
} from '@nestjs/swagger';
import { ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import {
  CursorPage,
  CursorQuery,
  defineEnvelope,
  defineError,
  Deprecated,
  envelopes,
  Formats,
  ListQuery,
  Page,
  PageQuery,
  RawResponse,
  Reply,
  slot,
  Throws,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { describeResponses, setupApiDocs } from 'nest-api-response/openapi';
import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import { describe, expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { logs, onPlatforms, serve, start } from '../support/app';
import { routes } from '../support/routes';
import { expectValidDocument } from '../support/valid-document';

class City {
  @ApiProperty() id!: number;
  @ApiProperty({ type: String, nullable: true }) name!: string | null;
}
/** The app's own schema, with a name that the package would like. */
class CityResponse {
  @ApiProperty() mine!: boolean;
}
class UserView {
  @ApiProperty() name!: string;
}
class UserTransformer {
  view = UserView;
  relations = {
    friends: {
      transformer: () => UserTransformer,
      load: (users: unknown[]) => users.map(() => [{}]),
    },
  };
  transform = () => ({ name: 'Ada' });
}
@UseTransformer(UserTransformer)
class User {
  @ApiProperty() password = 'secret';
}

const OutOfStock = defineError({ code: 'out_of_stock', status: 409, message: 'Only {left} left.' });
const keyed = defineEnvelope({
  success: {
    ...slot.keyed({ one: 'entity', many: 'entities', scalar: 'value' }),
    ...slot.pagination,
    none: slot.details.orNull,
    id: slot.from(() => 'x', { type: 'string' }),
  },
  failure: { fields: slot.errorsByField.orNull },
});
const wrapping = defineEnvelope({
  success: { data: slot.data.wrapRelations('data') },
  failure: slot.errors,
});
const city = { id: 1, name: null };
const link = { operationId: 'CitiesController_one', parameters: { id: '$response.body#/id' } };

@Controller()
@ApiExtraModels(CityResponse)
class CitiesController {
  @Get('one')
  @ApiOkResponse({ type: City, description: 'Mine', example: city, links: { self: link } })
  one() {
    return city;
  }
  @Get('list') @ApiOkResponse({ type: [City] }) list() {
    return [city];
  }
  @Get('count') @ApiOkResponse({ type: Number }) count() {
    return 1;
  }
  @Get('either')
  @ApiOkResponse({ schema: { oneOf: [{ $ref: getSchemaPath(City) }, { type: 'string' }] } })
  either() {
    return 'x';
  }
  @Get('maybe')
  @ApiOkResponse({
    schema: { type: 'object', nullable: true, properties: { n: { type: 'number' } } },
  })
  maybe() {
    return null;
  }
  @Get('unknown') unknown() {
    return [1];
  }
  @Get('page') @Formats('json', 'csv', 'xlsx') @ApiOkResponse({ type: City }) page(
    @PageQuery() query: any,
    @ListQuery({ sort: ['id'], filter: { open: Boolean } }) _list: any,
  ) {
    return Page.of([city], query);
  }
  @Get('feed') @UseEnvelope(keyed) @ApiOkResponse({ type: [City] }) feed(
    @CursorQuery() query: any,
  ) {
    return CursorPage.of([city], query);
  }
  @Get('user')
  @UseTransformer(UserTransformer, { with: ['friends'] })
  @UseEnvelope(wrapping)
  async user() {
    return {};
  }
  @Get('model') @ApiOkResponse({ type: User }) model() {
    return new User();
  }
  @Get('chosen') @UseEnvelope(() => envelopes.bare) @ApiOkResponse({ type: City }) chosen() {
    return city;
  }
  @Get('surprise') surprise() {
    return Reply.accepted();
  }
  @Post('orders')
  @ApiOkResponse({ type: City })
  @Throws(OutOfStock, NotFoundException)
  @UseGuards(ThrottlerGuard)
  add(@Body(ValidationPipe) _city: City) {}
  @Delete('orders')
  @HttpCode(204)
  @ApiConflictResponse({ description: 'In use' })
  @ApiBearerAuth()
  @UseGuards({ canActivate: () => true })
  @Deprecated({ since: '2026-01-01' })
  remove() {}
  @Get('raw') @RawResponse() @ApiOkResponse({ type: City }) raw() {}
  @Get('excluded') @ApiOkResponse({ type: City }) excluded() {}
  @Get('file') file(): StreamableFile {
    return new StreamableFile(Buffer.from(''));
  }
  @Get('text') @Header('Content-Type', 'text/plain') text() {}
}

describe.each(['3.0.3', '3.1.0', '3.2.0'])('the document in OpenAPI %s', (version) => {
  let original: any;
  let before: string;
  let document: any;
  const app = serve('express', {
    imports: [ThrottlerModule.forRoot([{ ttl: 1000, limit: 100 }])],
    controllers: [CitiesController],
    options: { exclude: ['excluded'] },
    setup: (nest) => {
      nest.setGlobalPrefix('api');
      original = SwaggerModule.createDocument(
        nest,
        new DocumentBuilder().setOpenAPIVersion(version).addBearerAuth().build(),
      );
      before = JSON.stringify(original);
      document = describeResponses(nest, original);
    },
  });
  const resolved = (schema: any) => document.components.schemas[schema.$ref.split('/').at(-1)];
  const responses = (path: string, method = 'get') =>
    document.paths[`/api/${path}`][method].responses;
  const json = (path: string) => responses(path)[200].content['application/json'];

  it('is valid, leaves its input alone, and is safe to rewrite twice', async () => {
    await expectValidDocument(document);
    expect(JSON.stringify(original)).toBe(before);
    expect(describeResponses(app.nest, document)).toEqual(document);
    expect(JSON.stringify(document).includes('"nullable"')).toBe(version === '3.0.3');
  });

  it.each([
    'one',
    'list',
    'count',
    'either',
    'maybe',
    'unknown',
    'page',
    'page?page=x',
    'feed',
    'feed?cursor=x',
    'user',
    'model',
    'chosen',
  ])('describes the real /%s', async (path) => {
    const response = await request(app.url).get(`/api/${path}`);
    // The document describes a 500 too.
    expect(response.status).toBe(path.endsWith('=x') ? 422 : 200);
    expect(() => expectApi(response).toMatchDocument(document)).not.toThrow();
  });

  it("wraps the real type under a readable name that is not the app's", () => {
    expect(
      ['one', 'list', 'count', 'page', 'unknown'].map((path) =>
        json(path).schema.$ref.split('/').at(-1),
      ),
    ).toEqual(['CityResponse2', 'CityListResponse', 'NumberResponse', 'CityPage', 'AnyResponse']);
    expect(resolved(json('one').schema).properties.data).toEqual({
      $ref: '#/components/schemas/City',
    });
    expect(document.components.schemas.CityResponse).toEqual(
      original.components.schemas.CityResponse,
    );
  });

  it('never guesses', () => {
    expect([resolved(json('unknown').schema).properties.data, json('chosen').schema]).toEqual([
      {},
      {},
    ]);
    expect(resolved(json('user').schema).properties.data.anyOf).toHaveLength(2);
  });

  it("shows a bound model's view, not the model", () => {
    expect(
      Object.keys(resolved(resolved(json('model').schema).properties.data).properties),
    ).toEqual(['name', 'friends']);
  });

  it('keeps descriptions and security, and moves examples and links into the envelope', () => {
    expect(responses('one')[200]).toMatchObject({
      description: 'Mine',
      links: { self: { parameters: { id: '$response.body#/data/id' } } },
    });
    expect(json('one').example).toMatchObject({ success: true, data: city });
    expect(document.paths['/api/orders'].delete).toMatchObject({
      deprecated: true,
      security: [{ bearer: [] }],
      responses: { 409: { description: 'In use' } },
    });
  });

  it('adds media types, parameters and headers', () => {
    expect(Object.keys(responses('page')[200].content)).toEqual([
      'application/json',
      'text/csv',
      expect.stringContaining('spreadsheetml'),
    ]);
    expect(document.paths['/api/page'].get.parameters.map(({ name }: any) => name)).toEqual([
      'format',
      'page',
      'per_page',
      'sort',
      'filter[open]',
      'filter[open][ne]',
    ]);
    expect(Object.keys(responses('page')[200].headers)).toEqual([
      'X-Request-Id',
      'Link',
      'X-Total-Count',
    ]);
  });

  it('lists the real status and the errors that a route can give', () => {
    expect(Object.keys(responses('one'))).toEqual(['200', '500']);
    expect(Object.keys(responses('orders', 'post'))).toEqual([
      '201',
      '400',
      '404',
      '409',
      '413',
      '415',
      '422',
      '429',
      '500',
    ]);
    expect(Object.keys(responses('orders', 'delete'))).toEqual(['204', '401', '403', '409', '500']);
    const { schema, examples } = responses('orders', 'post')[409].content['application/json'];
    expect([
      resolved(schema).properties.errors.items.properties.code.enum,
      examples.out_of_stock.value.errors[0].code,
    ]).toEqual([['out_of_stock'], 'out_of_stock']);
  });

  it('leaves raw routes as they were, and files unwrapped', () => {
    for (const path of ['/api/raw', '/api/excluded']) {
      expect(document.paths[path]).toHaveProperty('get.responses.200');
      expect(document.paths[path]).toEqual(JSON.parse(before).paths[path]);
    }
    expect([responses('file')[200].content, responses('text')[200].content['text/plain']]).toEqual([
      undefined,
      { schema: { type: 'string' } },
    ]);
  });

  it('warns once of a Reply with a status that is not documented', async () => {
    await app.get('/api/surprise');
    await app.get('/api/surprise');
    expect(logs.warnings).toEqual([
      expect.stringContaining('CitiesController.surprise answered 202'),
    ]);
  });
});

onPlatforms('setupApiDocs', (platform) => {
  const controllers = [
    routes({
      thing: [Version('1'), ApiOkResponse({ type: Number }), () => 1],
      ':a/:b': [Formats('json', 'yaml'), () => 'a route'],
    }),
    routes({
      thing: [
        Version('2'),
        UseEnvelope(envelopes.bare),
        ApiOkResponse({ type: String }),
        () => '2',
      ],
    }),
  ];
  const documented = (
    options?: object,
    versioning: object = { type: VersioningType.HEADER, header: 'V' },
  ) =>
    start(platform, {
      controllers,
      setup: (nest) => {
        nest.enableVersioning(versioning);
        setupApiDocs(nest, options);
      },
    });

  it('serves the page and every export with no options', async () => {
    const app = await documented();
    expect([(await app.get('/api-docs')).text, (await app.get('/api-docs/')).text]).toEqual([
      expect.stringContaining('"./api-docs/assets/main.js"'),
      expect.stringContaining('"./assets/main.js"'),
    ]);
    expect(parseYaml((await app.get('/api-docs/openapi.yaml')).text)).toEqual(
      (await app.get('/api-docs/openapi.json')).body,
    );
    expect((await app.get('/api-docs/postman.json')).body.variable[0]).toEqual({
      key: 'baseUrl',
      value: app.url,
    });
    expect((await app.get('/api-docs/v1/insomnia.json')).body.__export_format).toBe(4);
    expect((await app.get('/api-docs/assets/swagger-ui.css')).headers['content-type']).toContain(
      'text/css',
    );
    expect((await app.get('/api-docs/assets/..%2Findex.js')).status).toBe(404);
  });

  it('has a document for each header version', async () => {
    const app = await documented({ versions: { titles: { 1: 'Old' }, default: 'v1' } });
    expect((await app.get('/api-docs/versions')).body).toEqual([
      { version: 'v1', title: 'Old', default: true, url: 'v1/openapi.json' },
      { version: 'v2', title: 'v2', default: false, url: 'v2/openapi.json' },
    ]);
    for (const v of ['1', '2']) {
      const document = (await app.get(`/api-docs/v${v}/openapi.json`)).body;
      expect(document.paths['/thing'].get.parameters).toMatchObject([
        { name: 'V', in: 'header', schema: { enum: [v] } },
      ]);
      const response = await request(app.url).get('/thing').set('V', v);
      expect(response.status).toBe(200);
      expectApi(response).toMatchDocument(document);
    }
  });

  it('has a document for each URI version', async () => {
    const app = await documented({}, { type: VersioningType.URI });
    expect(Object.keys((await app.get('/api-docs/v2/openapi.json')).body.paths).sort()).toEqual([
      '/v2/thing',
      '/{a}/{b}',
    ]);
  });

  it('serves nothing when disabled, and refuses wrong options', async () => {
    expect((await (await documented({ enabled: false })).get('/api-docs')).status).toBe(404);
    await expect(documented({ color: 'red;}' })).rejects.toThrow('Use a CSS colour');
    await expect(documented({ versions: { default: 'v3' } })).rejects.toThrow(
      '"v3", which no route has. Known: v1, v2',
    );
  });
});
