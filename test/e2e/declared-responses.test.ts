import {
  Controller,
  Get,
  Header,
  HttpCode,
  HttpException,
  Post,
  Redirect,
  Render,
  Res,
  Sse,
  StreamableFile,
} from '@nestjs/common';
import {
  ApiAcceptedResponse,
  ApiCreatedResponse,
  ApiDefaultResponse,
  ApiExtraModels,
  ApiNoContentResponse,
  ApiNotFoundResponse,
  ApiOkResponse,
  ApiOperation,
  ApiProduces,
  ApiProperty,
  ApiResponse,
  DocumentBuilder,
  getSchemaPath,
  SwaggerModule,
} from '@nestjs/swagger';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { envelopes, Formats, RawResponse, Reply, UseTransformer } from 'nest-api-response';
import { describeResponses } from 'nest-api-response/openapi';
import { of } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { type AppSpec, logs, onOnePlatform, type Platform, serve } from '../support/app';
import type { Answer } from '../support/client';
import { dataSchemaOf } from '../support/documents';
import { routes, throwing } from '../support/routes';
import { DEPTH } from '../support/properties';
import { expectValidDocument } from '../support/valid-document';

class City {
  @ApiProperty() id!: number;
  @ApiProperty() name!: string;
}
class Job {
  @ApiProperty() id!: number;
  @ApiProperty() state!: string;
}
class Problem {
  @ApiProperty() why!: string;
}
/** An error's body by its fields, though not by its name. */
class Refusal {
  @ApiProperty() statusCode!: number;
  @ApiProperty() message!: string;
}
/** An error's body by neither. */
class Oops {
  @ApiProperty() why!: string;
}
/** Data, in spite of its name. */
class ChessProblem {
  @ApiProperty() id!: number;
}
class CityTransformer {
  view = City;
  transform = () => city;
}
@UseTransformer(CityTransformer)
class CityRow {
  @ApiProperty() secret = 'x';
}

const city = { id: 1, name: 'Oslo' };
const job = { id: 2, state: 'queued' };
const CITY = { schema: { $ref: getSchemaPath(City) } };
const CITIES = { type: 'array', items: CITY.schema };
const TEXT = { schema: { type: 'string' } };
const FILE = { schema: { type: 'string', format: 'binary' } };
const VENDOR = 'application/vnd.x+json';

const gives = () => city;
const fails = (status: number) => throwing(() => new HttpException({ why: 'No' }, status));
const pdf = () => new StreamableFile(Buffer.from('%PDF'), { type: 'application/pdf' });
const sends = (type: string) => Header('Content-Type', type);
const shared = (name: string) => ({ $ref: `#/components/responses/${name}` }) as any;
/** What TypeScript records of a handler's return type. */
const returns = (type: unknown) => Reflect.metadata('design:returntype', type);

/** Each route is named after what it declares. Those that end in `-post` are POST routes. */
const successes = {
  'default-problem': [ApiDefaultResponse({ type: Problem }), gives],
  'default-by-fields': [ApiDefaultResponse({ type: Refusal }), gives],
  'default-by-description': [ApiDefaultResponse({ type: Oops, description: 'Any error' }), gives],
  'default-and-ok-post': [ApiOkResponse({ type: City }), ApiDefaultResponse({ type: Oops }), gives],
  'no-status': [ApiResponse({ type: City }), gives],
  'no-status-chess': [ApiResponse({ type: ChessProblem }), gives],
  'no-status-and-304': [ApiResponse({ type: City }), ApiResponse({ status: 304 }), gives],
  range: [ApiResponse({ status: '2XX', type: City }), gives],
  'range-reply': [ApiResponse({ status: '2XX', type: Job }), () => Reply.accepted(job)],
  created: [ApiCreatedResponse({ type: City }), gives],
  'no-content': [ApiNoContentResponse(), () => undefined],
  'two-post': [ApiOkResponse({ type: City }), ApiAcceptedResponse({ type: Job }), gives],
  'ok-reply-post': [ApiOkResponse({ type: City }), returns(Reply), () => Reply.ok(city)],
  'accepted-reply': [ApiAcceptedResponse({ type: Job }), returns(Reply), () => Reply.accepted(job)],
  'see-other': [ApiResponse({ status: 303, type: City }), () => Reply.redirect('/there')],
  choices: [HttpCode(300), ApiResponse({ status: 300, type: City }), gives],
  hints: [ApiResponse({ status: 103 }), gives],
  operation: [ApiOperation({ responses: { 200: shared('City') } }), gives],
  'named-list': [ApiOkResponse({ schema: { $ref: getSchemaPath('Cities') } }), () => [city]],
  'one-or-list': [ApiOkResponse({ schema: { oneOf: [CITY.schema, CITIES] } }), () => [city]],
  'nullable-list': [ApiOkResponse({ type: [City], nullable: true }), () => null],
  nullable: [ApiOkResponse({ type: City, nullable: true }), () => null],
  list: [ApiOkResponse({ type: City, isArray: true }), () => [city]],
  'nullable-view': [
    UseTransformer(CityTransformer),
    ApiOkResponse({ type: City, nullable: true }),
    () => null,
  ],
  'nullable-model': [ApiOkResponse({ type: CityRow, nullable: true }), () => new CityRow()],
  view: [UseTransformer(CityTransformer), ApiOkResponse({ type: City }), gives],
  charset: [ApiOkResponse({ content: { 'application/json; charset=utf-8': CITY } }), gives],
  'any-type': [ApiOkResponse({ content: { '*/*': CITY } }), gives],
  'vendor-declared': [ApiProduces(VENDOR), ApiOkResponse({ type: City }), gives],
  'vendor-header': [sends(`${VENDOR}; charset=utf-8`), ApiOkResponse({ type: City }), gives],
  'vendor-chosen': [
    sends(VENDOR),
    ApiOkResponse({ content: { 'application/json': TEXT, [VENDOR]: CITY } }),
    gives,
  ],
  'vendor-reply': [
    ApiProduces(VENDOR),
    ApiOkResponse({ type: City }),
    returns(Reply),
    () => Reply.ok(city).withHeader('Content-Type', VENDOR),
  ],
  'json-text': [sends('application/json'), ApiOkResponse({ type: String }), () => '{"id":1}'],
  'json-and-csv': [
    ApiOkResponse({ content: { 'text/csv': TEXT, 'application/json': CITY } }),
    gives,
  ],
  'xml-unknown': [ApiProduces('application/xml'), ApiOkResponse({ type: City }), gives],
  'xml-data': [ApiProduces('application/xml'), ApiOkResponse({ type: City }), returns(City), gives],
  'csv-unlabelled': [ApiProduces('text/csv'), ApiOkResponse({ type: String }), () => 'a,b'],
  'csv-header': [sends('text/csv'), returns(String), () => 'a,b'],
  'csv-header-type': [sends('text/csv'), ApiOkResponse({ type: String }), () => 'a,b'],
  'pdf-declared': [ApiOkResponse({ content: { 'application/pdf': FILE } }), pdf],
  'pdf-produced': [ApiProduces('application/pdf'), pdf],
  'pdf-produced-file': [ApiProduces('application/pdf'), returns(StreamableFile), pdf],
  'pdf-binary': [ApiOkResponse(FILE), pdf],
  'pdf-class': [ApiOkResponse({ type: StreamableFile }), pdf],
  'formats-csv': [
    Formats('json', 'csv'),
    ApiProduces('text/csv'),
    ApiOkResponse(FILE),
    () => [city],
  ],
  'formats-pdf': [
    Formats('json', 'csv'),
    ApiOkResponse({ content: { 'application/json': CITY, 'application/pdf': FILE } }),
    pdf,
  ],
  events: [Sse('events'), ApiOkResponse({ type: City }), () => of({ data: city })],
};

const failures = {
  'fails-default': [
    ApiOkResponse({ type: City }),
    ApiDefaultResponse({ type: Problem }),
    fails(418),
  ],
  'fails-default-alone': [ApiDefaultResponse({ type: Problem }), fails(418)],
  'fails-4xx': [ApiResponse({ status: '4XX', type: Problem }), fails(409)],
  'fails-5xx': [ApiResponse({ status: '5XX', schema: { required: ['why'] } }), fails(503)],
  'fails-example': [ApiNotFoundResponse({ type: Problem, example: { why: 'No' } }), fails(404)],
  'fails-produces': [ApiProduces('text/csv'), ApiNotFoundResponse({ type: Problem }), fails(404)],
  'fails-header': [sends('text/csv'), ApiNotFoundResponse(), fails(404)],
  'fails-vendor': [sends(VENDOR), ApiNotFoundResponse(), fails(404)],
  'fails-shared': [ApiOperation({ responses: { 404: shared('Missing') } }), fails(404)],
};

const others = {
  moved: [Redirect('/there', 301), () => undefined],
  page: [Render('page'), ApiOkResponse({ type: City }), gives],
  raw: [RawResponse(), ApiDefaultResponse({ type: Problem }), gives],
  'shared-file': [ApiOperation({ responses: { 200: shared('Pdf') } }), pdf],
};

/** Writes past the platform, so that it is the same on each. */
const write = (response: any, status: number, body: object) =>
  void (response.raw ?? response)
    .writeHead(status, { 'content-type': 'application/json' })
    .end(JSON.stringify(body));

@Controller()
class OwnAnswersController {
  @Get('res-written') @ApiNotFoundResponse({ type: Problem }) written(@Res() response: any) {
    write(response, 404, { why: 'No' });
  }
  @Get('res-thrown') @ApiNotFoundResponse({ type: Problem }) thrown(@Res() _response: any) {
    fails(404)();
  }
  @Get('res-no-status') @ApiResponse({ type: City }) noStatus(@Res() response: any) {
    write(response, 202, city);
  }
  @Post('res-ok-post') @ApiOkResponse({ type: City }) ok(@Res() response: any) {
    write(response, response.statusCode, city);
  }
}

const inherited = {
  'class-default': [ApiNotFoundResponse(), gives],
  'class-default-fails': fails(418),
};
const produced = { 'class-produces': [ApiOkResponse({ type: City }), gives] };

const withPosts = (table: Record<string, any[]>) =>
  Object.fromEntries(
    Object.entries(table).map(([path, entry]) => [
      path,
      path.endsWith('-post') ? [Post(path), ...entry] : entry,
    ]),
  );

const controllers = [
  routes(withPosts({ ...successes, ...failures, ...others }), ApiExtraModels(Problem)),
  routes(inherited, ApiDefaultResponse({ type: Oops })),
  routes(produced, ApiProduces('application/xml')),
  OwnAnswersController,
];
const PATHS = [
  ...Object.keys({ ...successes, ...failures, ...inherited, ...produced }),
  'res-written',
  'res-thrown',
  'res-no-status',
  'res-ok-post',
];

const FAILING = /fails|^res-(written|thrown)$|^\d+$/;
const MAY_BE_EMPTY = /^(no-content|see-other|nullable(-list|-view)?)$/;

const SHARED = {
  City: {
    description: 'A city',
    content: {
      'application/json': { ...CITY, examples: { oslo: { $ref: '#/components/examples/Oslo' } } },
    },
  },
  Missing: {
    description: 'No such city',
    headers: { 'X-Hint': TEXT },
    content: { 'application/json': { schema: { $ref: getSchemaPath(Problem) } } },
  },
  Pdf: { description: 'A file', content: { 'application/pdf': FILE } },
};

function documented(
  platform: Platform,
  spec: AppSpec,
  { version = '3.1.0', exactTypes = false, builder = new DocumentBuilder() } = {},
) {
  const made = { document: undefined as any, original: undefined as any };
  const app = serve(platform, {
    controllers,
    ...spec,
    setup: (nest) => {
      const components = {
        schemas: { Cities: CITIES },
        responses: SHARED,
        examples: { Oslo: { value: city } },
      };
      const config = { ...builder.setOpenAPIVersion(version).build(), components };
      made.original = SwaggerModule.createDocument(nest, config as any);
      made.document = describeResponses(nest, made.original, { exactTypes });
    },
  });
  const methodOf = (path: string) => (path.endsWith('-post') ? 'post' : 'get');
  const responses = (path: string) => made.document.paths[`/${path}`][methodOf(path)].responses;
  const call = (path: string) => app.send(methodOf(path).toUpperCase(), `/${path}`);
  const misfit = async (path: string) => {
    const answer = await call(path);
    // A 500 or an empty body would fit nearly every route's document.
    expect(answer.status, path).not.toBe(500);
    expect(answer.status >= 400, `${path} is an error`).toBe(FAILING.test(path));
    if (!MAY_BE_EMPTY.test(path)) expect(answer.text, path).not.toBe('');
    return misfitOf(made.document, responses(path), answer);
  };
  return { made, responses, call, misfit };
}

/** What the document gets wrong of an answer, by OpenAPI's rules for statuses and media types. */
function misfitOf(document: any, responses: any, { status, headers, text, body }: Answer) {
  const response = responses[status] ?? responses[`${String(status)[0]}XX`] ?? responses.default;
  if (!response) return `${status} is not documented`;
  const { content } = response.$ref
    ? document.components.responses[response.$ref.split('/').at(-1)]
    : response;
  // Without an envelope, Nest sends nothing for null and undefined.
  if (text === '') return content && status >= 300 ? `${status} has no body` : undefined;
  const type = headers['content-type'].split(';')[0];
  const media = content?.[type] ?? content?.['*/*'];
  if (!media) return `${status} is ${type}, not ${Object.keys(content ?? {}).join(' or ')}`;
  if (body === undefined) return undefined;
  const ajv = new Ajv2020({
    strict: false,
    validateFormats: false,
    inlineRefs: false,
    code: { optimize: false },
  });
  const schema = { ...media.schema, components: { schemas: document.components.schemas } };
  return ajv.validate(schema, body) ? undefined : `${ajv.errorsText()}: ${text}`;
}

onOnePlatform('declared responses', (platform) => {
  describe.each(
    (['standard', 'none', 'problemDetails', 'jsonApi'] as const).flatMap((name, index) =>
      (DEPTH > 1 ? [false, true] : [index % 2 === 0]).map((exactTypes) => ({ name, exactTypes })),
    ),
  )('under $name, with exactTypes $exactTypes', ({ name, exactTypes }) => {
    const options = { envelope: envelopes[name] };
    const { made, misfit } = documented(platform, { options }, { exactTypes });

    it('give a valid document', async () => {
      await expectValidDocument(made.document);
    });

    it.each(PATHS)('match the answer of /%s', async (path) => {
      expect(await misfit(path)).toBeUndefined();
    });
  });
});

describe.each(['3.0.3', '3.2.0'])('declared responses in OpenAPI %s', (version) => {
  const { made, responses, call } = documented('express', {}, { version });
  const types = (path: string) => Object.keys(responses(path)[200].content);
  const schemaName = (path: string, key: number | string = 200) =>
    responses(path)[key].content['application/json'].schema.$ref.split('/').at(-1);

  it('give a valid document', async () => {
    await expectValidDocument(made.document);
  });

  it('take `default` for the data unless it describes an error', () => {
    expect([schemaName('no-status'), schemaName('no-status-chess')]).toEqual([
      'CityResponse',
      'ChessProblemResponse',
    ]);
    expect(Object.keys(responses('no-status'))).toEqual(['200', '500']);
    expect([schemaName('default-problem'), schemaName('default-problem', 'default')]).toEqual([
      'AnyResponse',
      'AnyError',
    ]);
  });

  it('give the real status the declared data, unless a Reply always answers', () => {
    expect([schemaName('created'), schemaName('created', 201), schemaName('range')]).toEqual(
      Array(3).fill('CityResponse'),
    );
    expect(Object.keys(responses('accepted-reply'))).toEqual(['202', '500']);
    expect(responses('hints')[103].content).toBeUndefined();
  });

  it('do not warn of a Reply whose status is in a declared range', async () => {
    expect([(await call('range-reply')).status, logs.warnings]).toEqual([202, []]);
  });

  it('list only the media types that the route can send', () => {
    const json = 'application/json';
    const expected = {
      'vendor-declared': [json],
      'vendor-header': [VENDOR],
      'json-and-csv': [json, 'text/csv'],
      'xml-unknown': [json, 'application/xml'],
      'xml-data': [json],
      'csv-header': ['text/csv'],
      'csv-header-type': ['text/csv'],
      'pdf-declared': ['application/pdf'],
      'pdf-produced-file': ['application/pdf'],
      'pdf-binary': ['*/*'],
      page: ['text/html'],
    };
    expect(Object.fromEntries(Object.keys(expected).map((path) => [path, types(path)]))).toEqual(
      expected,
    );
  });

  it("show a nullable model's view, and leave the view's own name to other routes", () => {
    expect(made.document.components.schemas.CityRow).toBeUndefined();
    expect([schemaName('nullable-model'), schemaName('view')]).toEqual([
      expect.stringMatching(/^CityOrNullResponse/),
      expect.stringMatching(/^CityResponse/),
    ]);
    expect(dataSchemaOf(made.document, '/nullable-view').anyOf).toHaveLength(2);
  });

  it('keep what a shared response says, and leave the component as it was', () => {
    expect(responses('operation')[200]).toMatchObject({
      description: 'A city',
      content: { 'application/json': { examples: { oslo: { value: { data: city } } } } },
    });
    expect(responses('fails-shared')[404]).toMatchObject({
      description: 'No such city',
      headers: { 'X-Hint': TEXT },
    });
    expect(responses('shared-file')[200]).toEqual(shared('Pdf'));
    expect(made.document.components.responses).toEqual(SHARED);
  });

  it('have the status of @Redirect(), and leave a raw route alone', async () => {
    expect(Object.keys(responses('moved'))).toEqual([String((await call('moved')).status), '500']);
    expect(responses('raw')).toEqual(made.original.paths['/raw'].get.responses);
  });
});

describe('global responses', () => {
  const builder = new DocumentBuilder().addGlobalResponse(
    { type: Oops },
    { status: '5XX', type: Oops },
    { status: 401, type: Oops },
    { status: 304 },
  );
  const table = {
    plain: gives,
    declared: [ApiNotFoundResponse(), gives],
    401: fails(401),
    418: fails(418),
    503: fails(503),
  };
  const { misfit } = documented('express', { controllers: [routes(table)] }, { builder });

  it.each(Object.keys(table))('match the answer of /%s', async (path) => {
    expect(await misfit(path)).toBeUndefined();
  });
});
