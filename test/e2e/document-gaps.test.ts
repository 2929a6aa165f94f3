import { ConflictException, NotFoundException } from '@nestjs/common';
import { ApiExtraModels, ApiOkResponse, ApiProperty } from '@nestjs/swagger';
import {
  defineEnvelope,
  defineError,
  envelopes,
  Formats,
  List,
  ListSource,
  slot,
  Throws,
  UseTransformer,
} from 'nest-api-response';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { keepOnlyJson } from '../../lib/openapi/exports/export-document';
import { type AppSpec, logs, onOnePlatform, start } from '../support/app';
import { docs, documentOf } from '../support/documents';
import { routes, throwing } from '../support/routes';

class EmptySource extends ListSource {
  readonly key = ['id'];
  field = () => ({ isNullable: false });
  count = async () => 0;
  read = async () => ({ rows: [] });
}
class Duplicate extends Error {}
const Archived = defineError({ code: 'archived', status: 404 });

onOnePlatform("an error that a handler's code does not show", (platform) => {
  const findOne = () => new EmptySource().one();
  const failToSave = throwing(() => new Duplicate());
  const controller = () =>
    routes({
      one: findOne,
      declaredOne: [Throws(NotFoundException), findOne],
      otherCode: [Throws(Archived), findOne],
      mapped: failToSave,
      declaredMapped: [Throws(ConflictException), failToSave],
    });
  const errors = { map: [{ from: Duplicate, to: () => new ConflictException() }] };

  async function callEachTwice(spec: AppSpec) {
    const app = await start(platform, { controllers: [controller()], ...spec });
    const paths = ['one', 'declaredOne', 'otherCode', 'mapped', 'declaredMapped'];
    const statuses: number[] = [];
    for (const path of [...paths, ...paths]) statuses.push((await app.get(`/${path}`)).status);
    expect(statuses.slice(5)).toEqual([404, 404, 404, 409, 409]);
    return logs.warnings;
  }
  const ofOne = expect.stringMatching(/\.one .*"not_found".*Add NotFoundException to @Throws/);
  const ofMapped = expect.stringMatching(/\.mapped .*"state_conflict".*errors\.map.*@Throws/);

  it('is logged once if the document lacks it', async () => {
    expect(await callEachTwice({ options: { errors }, setup: docs() })).toEqual([
      ofOne,
      expect.stringMatching(/\.otherCode .*"not_found"/),
      ofMapped,
    ]);
  });

  it('is logged under envelopes.none if the document lacks its status', async () => {
    const options = { errors, envelope: envelopes.none };
    expect(await callEachTwice({ options, setup: docs() })).toEqual([ofOne, ofMapped]);
  });

  it('is not logged without docs', async () => {
    expect(await callEachTwice({ options: { errors } })).toEqual([]);
  });
});

describe.each([true, false])('with exactTypes %s, the document', (exactTypes) => {
  class RowView {
    @ApiProperty() id!: number;
  }
  class Extra {
    @ApiProperty() id!: number;
  }
  class RowTransformer {
    view = RowView;
    transform = (row: RowView) => row;
  }
  const rows = () => [{ id: 1 }];
  const transformed = UseTransformer(RowTransformer);
  const describeApp = async (spec: AppSpec) =>
    documentOf(await start('express', { setup: docs({ exactTypes }), ...spec }));
  const listUnused = (document: any) =>
    Object.keys(document.components.schemas).filter(
      (name) => !JSON.stringify(document).includes(`"#/components/schemas/${name}"`),
    );

  it.each(['standard', 'jsonApi'] as const)(
    'has no schema for the data of a route without JSON, in the %s envelope',
    async (name) => {
      const controller = routes(
        {
          pages: [List({ summary: { top: { max: 'id' } } }), transformed, rows],
          cursors: [List({ paging: 'cursor' }), rows],
          plain: [transformed, rows],
        },
        Formats('csv', 'xlsx'),
        ApiExtraModels(Extra),
      );
      const options = { envelope: envelopes[name] };
      const document = await describeApp({ controllers: [controller], options });
      const names = Object.keys(document.components.schemas);
      expect(names.filter((each) => !each.endsWith('Error'))).toEqual(['Extra']);
    },
  );

  it('keeps the schemas that a route with JSON shares with one without', async () => {
    const json = [List(), transformed, rows];
    const file = [Formats('csv'), ...json];
    const schemasOf = async (table: Record<string, any[]>) =>
      (await describeApp({ controllers: [routes(table)] })).components.schemas;
    expect(await schemasOf({ file, json })).toMatchObject(await schemasOf({ json }));
  });

  it('has no schema for a part that the envelope spreads or leaves out', async () => {
    const Locked = defineError({ code: 'locked', status: 409, details: z.object({ by: z.int() }) });
    const envelope = defineEnvelope({
      success: { data: slot.data, ...slot.pagination },
      failure: { code: slot.code },
    });
    const controller = routes({
      rows: [List(), ApiOkResponse({ type: [RowView] }), Throws(Locked), rows],
    });
    const document = await describeApp({ controllers: [controller], options: { envelope } });
    expect(listUnused(document)).toEqual([]);
  });

  it('has no schema of a media type that --json-only leaves out', async () => {
    const candidates = [envelopes.standard, envelopes.jsonApi];
    const envelope = Object.assign(() => envelopes.standard, { candidates });
    const controller = routes({ rows: [List(), transformed, rows] }, ApiExtraModels(Extra));
    const document = await describeApp({ controllers: [controller], options: { envelope } });
    expect(JSON.stringify(document)).toContain('RowJsonApiPage');
    expect(listUnused(keepOnlyJson(document))).toEqual(listUnused(document));
  });
});

it('gives a page and its size no default where naming them would cut an export short', async () => {
  const rows = () => [{ id: 1 }];
  const controller = routes({
    exported: [List(), Formats('json', 'csv'), rows],
    paged: [List(), rows],
  });
  const document = await documentOf(
    await start('express', { controllers: [controller], setup: docs() }),
  );
  const pagingOf = (path: string) =>
    document.paths[path].get.parameters.filter(({ name }: any) => name.endsWith('page'));
  expect(pagingOf('/paged').map(({ schema }: any) => schema.default)).toEqual([1, 20]);
  expect(
    pagingOf('/exported').map(({ schema, description }: any) => [schema.default, description]),
  ).toEqual([
    [undefined, expect.stringMatching(/The default is 1\.$/)],
    [undefined, expect.stringMatching(/The default is 20\.$/)],
  ]);
});
