import { arraySubject } from './differential/array-subject';
import { differential } from './differential/differential';
import {
  createLibrary,
  sqlDifferentialSuite,
  typeOrmDifferentialSuite,
} from './differential/suite';
import { sqliteFile } from './stores';

const options = sqliteFile('library');

await createLibrary('sqlite', options);
typeOrmDifferentialSuite('sqlite', options, 4);
await sqlDifferentialSuite('sqlite', options, 4);
differential('an array', 'express', 12, async () => arraySubject);
