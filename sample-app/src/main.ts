import type { AddressInfo, Server } from 'node:net';
import { createApp } from './create-app';
import { Seeder } from './database/seeder';

const TO_TRY = [
  '/api-docs',
  '/cities?sort=-lat&filter[country]=NO',
  '/cities?include=region.country&fields=id,name',
  '/cities?q=KÖLN',
  '/cities/1',
  '/cities/0',
  '/cities/feed',
  '/cities.csv',
  '/cities.xlsx',
  '/cities.pdf?filter[country]=PL',
  '/cities/report?filter[country]=PL',
  '/cities/report.pdf?filter[country]=PL',
  '/cities.geojson',
  '/atlas.html?filter[capital]=true',
  '/atlas?sort=lat',
  '/census.html?filter[cities][gte]=1000',
  '/v2/cities/1',
];

async function main(): Promise<void> {
  const app = await createApp();
  await app.get(Seeder).seedIfEmpty();
  await app.listen(process.env.PORT ?? 3000, process.env.HOST ?? 'localhost');
  const { port } = (app.getHttpServer() as Server).address() as AddressInfo;
  console.log(
    `Ready. Try:\n${TO_TRY.map((path) => `  http://localhost:${port}${path}`).join('\n')}`,
  );
}

main().catch((error: unknown) => {
  console.error(error);
  process.exit(1);
});
