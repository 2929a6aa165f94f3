import { Controller, Get } from '@nestjs/common';
import {
  envelopes,
  List,
  ListFilter,
  ListQuery,
  ListRefusal,
  type ListRequest,
  ListSource,
  Restrict,
  UseEnvelope,
} from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';
import { expect, it } from 'vitest';
import { onOnePlatform, serve } from '../support/app';
import { docs, documentOf } from '../support/documents';

const ROWS = [{ id: 1, total: '5.00', dueOn: '2026-03-01', status: 'open', note: 'a', paid: true }];
const filter = {
  id: 'integer',
  total: 'decimal',
  dueOn: 'date',
  status: ['open', 'paid'],
  note: 'text',
  paid: 'boolean',
} as const;

class RefusingSource extends ListSource {
  readonly key = ['id'];
  field = () => ({ isNullable: false });
  count = async () => 0;

  async read(): Promise<never> {
    throw new ListRefusal('must not hold a % here', '50%');
  }
}

@Controller()
class InvoicesController {
  @Get('invoices')
  @List({ filter })
  list(@ListFilter('near', Number) _near?: number) {
    return ROWS;
  }

  @Get('own')
  own(@ListQuery({ filter: { total: Number, dueOn: Date, id: BigInt } }) query: ListRequest) {
    return query;
  }

  @Get('restricted')
  @List({ filter })
  @Restrict({ fields: { note: () => false } })
  restricted() {
    return ROWS;
  }

  @Get('refusing')
  @List({ filter })
  refusing() {
    return new RefusingSource();
  }

  @Get('json-api')
  @List({ filter })
  @UseEnvelope(envelopes.jsonApi)
  jsonApi() {
    return ROWS;
  }
}

onOnePlatform('the errors of bad filters', (platform) => {
  const app = serve(platform, { controllers: [InvoicesController], setup: docs() });
  const BOTH = 'filter[total][gte]=x&filter[dueOn][lte]=y';

  async function entriesOf(path: string) {
    const { status, body } = await app.get(path);
    expect(status).toBe(422);
    return body.errors.map(({ details, rule }: any) => [details?.parameter, rule]);
  }

  it('has an entry for each, which names its parameter and fits the document', async () => {
    const response = await app.get(`/invoices?${BOTH}&filter[status]=open`);
    const shared = { code: 'validation_failed', field: 'filter', rule: 'isType' };
    expect(response.body.errors).toEqual([
      {
        ...shared,
        message: 'filter[total][gte] must be a number',
        details: { parameter: 'filter[total][gte]' },
      },
      {
        ...shared,
        message: 'filter[dueOn][lte] must be a day, such as 2026-03-31',
        details: { parameter: 'filter[dueOn][lte]' },
      },
    ]);
    expectApi({ ...response, statusCode: 422, req: { path: '/invoices' } }).toMatchDocument(
      await documentOf(app),
    );
  });

  it('reports faults of every kind together, each parameter once and as it was sent', async () => {
    const query = [
      'filter[nope]=1',
      'filter[total][contains]=1',
      'filter%5Bid%5D%5Bin%5D%5B0%5D=1&filter[id][in][1]=x',
      'filter[status]=a&filter[status]=b',
      'filter[note]=%FF',
      `filter[note][contains]=${'a'.repeat(201)}`,
      'filter[id][nin]=,',
      `filter[near]=${'9'.repeat(20)}`,
      'filter[paid]=true&filter[paid]=false',
    ];
    expect(await entriesOf(`/invoices?${query.join('&')}`)).toEqual([
      ['filter[nope]', 'isIn'],
      ['filter[total][contains]', 'isIn'],
      ['filter[id][in][1]', 'isType'],
      ['filter[status]', 'isType'],
      ['filter[note]', 'isUtf8'],
      ['filter[note][contains]', 'maxLength'],
      ['filter[id][nin]', 'arraySize'],
      ['filter[near]', 'isType'],
      ['filter[paid]', 'once'],
    ]);
  });

  it('does the same for @ListQuery(), and for what only the source can tell', async () => {
    expect(await entriesOf(`/own?${BOTH}`)).toEqual([
      ['filter[total][gte]', 'isType'],
      ['filter[dueOn][lte]', 'isType'],
    ]);
    expect(await entriesOf('/invoices?filter[id][all]=1&filter[status][none]=open')).toEqual([
      ['filter[id][all]', 'isIn'],
      ['filter[status][none]', 'isIn'],
    ]);
    expect(await entriesOf('/refusing?filter[id]=1&filter[note][contains]=50%25')).toEqual([
      ['filter[note][contains]', 'isSupported'],
    ]);
    expect(await entriesOf('/refusing?filter[id]=1&filter[note]=a')).toEqual([
      [undefined, 'isSupported'],
    ]);
  });

  it.each([
    ['invoices?filter[total]=x', 'a number'],
    [
      'invoices?filter[total]=1e40',
      'a number of at most 35 digits before the point and 30 after it',
    ],
    ['invoices?filter[id]=1.5', 'a whole number'],
    [`invoices?filter[id]=${'9'.repeat(36)}`, 'a whole number of at most 35 digits'],
    ['invoices?filter[dueOn]=0000-01-01', 'a day from the year 1 on, such as 2026-03-31'],
    ['own?filter[total]=x', 'a number'],
    [`own?filter[total]=${'9'.repeat(17)}`, 'a number, of at most 15 digits before the point'],
    ['own?filter[id]=x', 'a whole number'],
    [`own?filter[id]=${'9'.repeat(41)}`, 'a whole number of at most 40 digits'],
  ])('names a limit only if it is the cause: %s', async (path, expected) => {
    const [{ message, details }] = (await app.get(`/${path}`)).body.errors;
    expect(message).toBe(`${details.parameter} must be ${expected}`);
  });

  it('sends at most 50 entries, and cuts a long name', async () => {
    const many = Array.from({ length: 300 }, (_, index) => `filter[f${index}]=1`);
    expect(await entriesOf(`/invoices?${many.join('&')}`)).toHaveLength(50);
    const [[parameter]] = await entriesOf(`/invoices?filter[${'a'.repeat(1000)}]=1`);
    expect(parameter).toHaveLength(256);
  });

  it('still answers 403 for a restricted field, wherever it stands', async () => {
    expect((await app.get(`/restricted?${BOTH}&filter[note]=a`)).status).toBe(403);
    expect((await app.get('/restricted?filter[nope]=1')).text).not.toContain('note');
  });

  it("has the parameter in JSON:API's meta", async () => {
    const { errors } = (await app.get(`/json-api?${BOTH}`)).body;
    expect(errors.map(({ meta }: any) => meta.details.parameter)).toEqual([
      'filter[total][gte]',
      'filter[dueOn][lte]',
    ]);
  });
});
