import type { INestApplication } from '@nestjs/common';
import { DocumentBuilder } from '@nestjs/swagger';
import { setupApiDocs } from 'nest-api-response/openapi';

export function setupDocs(app: INestApplication): void {
  const config = new DocumentBuilder()
    .setTitle('World cities')
    .setDescription(
      'The sample app of nest-api-response. Cities from [GeoNames](https://www.geonames.org/), under CC BY 4.0.',
    )
    .setVersion('1.0')
    .setLicense('MIT', 'https://opensource.org/license/mit')
    .addServer('/')
    .addTag('Cities', 'Every city of 1,000 people or more.')
    .addTag('Countries', 'Paged by a converter.')
    .addTag('Account', 'Try the token `demo-ada`, as a Bearer token or as an API key.')
    .addTag('Versions', 'One city in other envelopes.')
    .addBearerAuth({ type: 'http', bearerFormat: 'demo-<name>' })
    .addApiKey({ type: 'apiKey', in: 'header', name: 'X-API-Key' }, 'apiKey')
    .build();

  setupApiDocs(app, {
    config: { ...config, security: [] },
    exactTypes: true,
    color: '#0f766e',
    versions: { titles: { v1: 'v1 (deprecated)', v2: 'v2' }, default: 'v2' },
    websocket: {
      url: '/live',
      templates: {
        'Find a city': { event: 'city', data: { id: 1 } },
        'A city that is not there': { event: 'city', data: { id: 0 } },
      },
    },
  });
}
