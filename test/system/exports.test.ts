import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { readXlsx, streamXlsxRows } from 'hucre/xlsx';
import { ApiResponseModule, Formats } from 'nest-api-response';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { inLibreOffice, pagesOf } from './support/office';
import { type Service, startSample } from './support/processes';

let sample: Service;
beforeAll(async () => {
  sample = await startSample();
});

async function serving(formats: any[], rows: () => unknown) {
  @Controller()
  class RowsController {
    @Get() @Formats(...formats) all() {
      return rows();
    }
  }
  @Module({ imports: [ApiResponseModule], controllers: [RowsController] })
  class RowsModule {}
  const app = await NestFactory.create(RowsModule, { logger: false });
  onTestFinished(() => app.close());
  await app.listen(0, '127.0.0.1');
  return Buffer.from(await (await fetch(await app.getUrl())).arrayBuffer());
}

it.each(['csv', 'xlsx'])('opens every city in LibreOffice, as %s', async (format) => {
  const rows = await inLibreOffice(
    `cities.${format}`,
    (await sample.get(`/cities.${format}`)).bytes,
  );
  expect([rows.length, rows[0], rows[3]]).toEqual([
    171_076,
    ['id', 'name', 'country', 'lat', 'lng'],
    ['3', 'Sant Julià de Lòria', 'AD', '42.46372', '1.49129'],
  ]);
});

it('keeps text as text in LibreOffice', async () => {
  const texts = ['=1+1', '_x0041_', 'a\nb'];
  expect((await inLibreOffice('text.xlsx', await serving(['xlsx'], () => texts))).flat()).toEqual([
    'value',
    ...texts,
  ]);
  expect((await inLibreOffice('text.csv', await serving(['csv'], () => texts)))[1]).toEqual([
    "'=1+1",
  ]);
});

it("starts another sheet, with the header, past a sheet's last row", async () => {
  const bytes = await serving(['xlsx'], async function* () {
    for (let n = 1; n <= 1_048_577; n++) yield { n };
  });
  let last: any;
  for await (last of streamXlsxRows(bytes)) continue;
  expect(last).toMatchObject({ index: 1_048_575, values: [1_048_575] });
  expect((await readXlsx(bytes, { sheets: [1] })).sheets[0].rows).toEqual([
    ['n'],
    [1_048_576],
    [1_048_577],
  ]);
});

it.each([
  ['PL', 'Żywiec'],
  ['VN', 'Ấp Tân Ngãi'],
  ['TR', 'Şırnak'],
])(
  'writes the names of %s in a PDF, with a header and a number on each page',
  async (country, name) => {
    const pages = await pagesOf(
      (await sample.get(`/cities.pdf?filter[country]=${country}&sort=-name&per_page=100`)).bytes,
    );
    expect([
      pages[0].includes('World cities'),
      pages.join().includes(name),
      pages.length > 1,
    ]).toEqual([true, true, true]);
    for (const [index, page] of pages.entries())
      expect(page).toMatch(new RegExp(`id +name +country.*${index + 1} ?/ ?${pages.length}`, 's'));
  },
);

it('wraps a cell over pages without losing a word', async () => {
  const words = Array.from({ length: 3000 }, (_, at) => `w${at}`);
  const pages = await pagesOf(await serving(['pdf'], () => [{ id: 1, essay: words.join(' ') }]));
  expect([pages.length > 1, pages.join().match(/w\d+/g)]).toEqual([true, words]);
});
