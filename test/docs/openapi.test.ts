import { expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { start } from '../support/app';
import { docs, documentOf, followed } from '../support/documents';
import { exampleUnder, readPage, runModule } from './examples';

async function documentUnder(heading: string) {
  const { InvoicesController } = await runModule(
    exampleUnder('openapi', heading),
    (name) => import(name),
    { emitDecoratorMetadata: true },
  );
  return documentOf(await start('express', { controllers: [InvoicesController], setup: docs() }));
}

it('gives the document that the page shows', async () => {
  const [, shown] = /^```yaml\n(.*?)^```/ms.exec(readPage('docs/openapi.md'))!;
  expect(await documentUnder('The document')).toMatchObject(parseYaml(shown));
});

it("types the meta of the page's route", async () => {
  const document = await documentUnder('Typed meta');
  const { content } = document.paths['/invoices/overdue'].get.responses[200];
  expect(followed(document, content['application/json'].schema).properties.meta).toMatchObject({
    properties: { currency: { type: 'string' } },
    required: ['trace_id', 'currency'],
  });
});
