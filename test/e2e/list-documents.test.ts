import { ApiOkResponse, ApiProperty } from '@nestjs/swagger';
import {
  defineEnvelope,
  envelopes,
  List,
  ListFilter,
  ListSearch,
  Restrict,
  slot,
  UseEnvelope,
  UseTransformer,
} from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';
import request from 'supertest';
import { beforeAll, describe, expect, it } from 'vitest';
import { serve } from '../support/app';
import { dataSchemaOf, docs, documentOf, followed } from '../support/documents';
import { routes } from '../support/routes';
import { expectValidDocument } from '../support/valid-document';

const isAdmin = ({ request: { headers } }: any) => headers['x-role'] === 'admin';

class Terms {
  @ApiProperty() days!: number;
  @ApiProperty() discount!: number;
}
class InvoiceView {
  @ApiProperty() id!: number;
  @ApiProperty() margin!: number;
  @ApiProperty() terms!: Terms;
}
class CustomerView {
  @ApiProperty() id!: number;
  @ApiProperty() credit!: number;
}
@Restrict({ fields: { credit: isAdmin } })
class CustomerTransformer {
  view = CustomerView;
  relations = { invoices: { transformer: () => InvoiceTransformer, many: true } };
  transform = ({ id, credit }: any) => ({ id, credit });
}
@Restrict({ fields: { margin: isAdmin, 'terms.discount': isAdmin } })
class InvoiceTransformer {
  view = InvoiceView;
  relations = {
    customer: {
      transformer: () => CustomerTransformer,
      default: true,
      many: false,
      parameters: { since: 'date' },
      load: (parents: any[]) => parents.map(() => ({ id: 1, credit: 2, invoices: [] })),
    },
  };
  transform = ({ id, margin, terms }: any) => ({ id, margin, terms });
}

const invoices = () => [
  {
    id: 1,
    margin: 2,
    total: '1.50',
    status: 'paid',
    tags: ['a'],
    at: new Date(0),
    terms: { days: 3, discount: 4 },
  },
];
const DECLARATION = {
  filter: {
    id: 'integer',
    status: ['open', 'paid'],
    at: 'datetime',
    tags: { type: 'text', operators: ['eq', 'none'] },
    'terms.days': 'integer',
  },
  summary: {
    revenue: { sum: 'total' },
    ids: { sum: 'id' },
    mean: { avg: 'id' },
    last: { max: 'at' },
    statuses: { countBy: 'status' },
    margin: { sum: 'margin' },
  },
  matchAny: true,
} as const;
const own = (target: object, key: string) => {
  ListFilter('mine', 'boolean')(target, key, 1);
  ListSearch()(target, key, 2);
};
const wrapped = defineEnvelope({
  success: { result: slot.data.wrapRelations('data'), info: slot.meta },
  failure: envelopes.standard.failure,
} as any);

describe.each([
  ['3.0.0', true],
  ['3.1.0', true],
  ['3.0.0', false],
])('lists in an OpenAPI %s document, with exactTypes %s', (openapi, exactTypes) => {
  const listed = [List(DECLARATION), UseTransformer(InvoiceTransformer), own, invoices];
  const declared = ApiOkResponse({ type: InvoiceView });
  const table = {
    page: listed,
    cursor: [List({ ...DECLARATION, paging: 'cursor' }), ...listed.slice(1)],
    jsonApi: [UseEnvelope(envelopes.jsonApi), ...listed],
    wrapped: [UseEnvelope(wrapped), ...listed],
    declared: [declared, Restrict({ fields: { margin: isAdmin } }), () => invoices()[0]],
    open: [declared, () => invoices()[0]],
  };
  const app = serve('express', {
    controllers: [routes(table)],
    setup: docs({ exactTypes, config: { openapi, info: { title: 'T', version: '1' } } }),
  });
  let document: any;
  beforeAll(async () => {
    document = await documentOf(app);
  });
  const metaOf = (path: string) =>
    followed(document, document.paths[path].get.responses[200].content['application/json'].schema)
      .properties.meta;

  it('is valid, and describes what each user gets', async () => {
    await expectValidDocument(document);
    const client = request(app.nest.getHttpServer());
    for (const path of Object.keys(table))
      for (const role of ['admin', 'clerk'])
        for (const query of ['', '?filter[id]=0'])
          expectApi(
            await client.get(`/${path}${query}`).set('x-role', role).expect(200),
          ).toMatchDocument(document);
  });

  it('types each figure, and requires those that every user gets on every page', () => {
    const { properties, required } = metaOf('/page').properties.summary;
    expect(required).toEqual(['revenue', 'ids', 'mean', 'last', 'statuses']);
    expect([properties.revenue.type, properties.ids.type]).toEqual(['string', 'integer']);
    expect(properties.statuses.items.properties.value.anyOf[0].enum).toEqual(['open', 'paid']);
    expect(metaOf('/page').required).toContain('summary');
    expect(metaOf('/cursor').required).not.toContain('summary');
  });

  it("has the handler's own parameters, and the operators that are named", () => {
    const byName = Object.fromEntries(
      document.paths['/page'].get.parameters.map((it: any) => [it.name, it]),
    );
    expect(byName).toMatchObject({
      'filter[mine]': { schema: { type: 'boolean' } },
      'filter[tags][none]': { schema: { type: 'array' }, explode: false },
      'filter[terms.days][gte]': { schema: { type: 'integer' } },
      match: { schema: { enum: ['all', 'any'] } },
      q: { description: 'The text to look for.' },
      include: { description: expect.stringContaining('`customer:since(date)`') },
    });
    expect(Object.keys(byName).filter((name) => /all\]|none\]|mine/.test(name))).toHaveLength(2);
  });

  it('makes a restricted field optional where its rule holds, and lists the 403', () => {
    expect(dataSchemaOf(document, '/declared').required).toEqual(['id', 'terms']);
    expect(dataSchemaOf(document, '/open').required).toEqual(['id', 'margin', 'terms']);
    expect(dataSchemaOf(document, '/page', 'items', 'properties', 'terms').required).toEqual([
      'days',
    ]);
    expect(dataSchemaOf(document, '/page', 'items').required).toEqual(
      exactTypes ? ['id', 'terms', 'customer'] : undefined,
    );
    expect(
      Object.keys(table).filter((path) => !document.paths[`/${path}`].get.responses[403]),
    ).toEqual(['open']);
  });
});
