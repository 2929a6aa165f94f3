import 'reflect-metadata';

import { conformance } from '../lists/conformance';
import { differential } from '../lists/differential/differential';
import { platformFor } from '../lists/differential/suite';
import { startMongoDb } from './support/databases';
import { MONGOOSE_SCHEMAS, mongooseStore, mongooseSubject } from './support/mongoose-suites';

const open = await startMongoDb();

conformance(
  'Mongoose',
  'fastify',
  {
    microseconds: false,
    longDecimals: true,
    relations: true,
    lacks: ['customer.name'],
    key: ['shop', 'no'],
  },
  async () => mongooseStore(await open('shop')),
);

for (const [at, kind] of MONGOOSE_SCHEMAS.entries())
  differential(`Mongoose and an _id of ${kind}`, platformFor(at), 4, async () =>
    mongooseSubject(kind, await open(`library_${kind}`)),
  );
