import { mysql } from './mysql';
import { postgres } from './postgres';
import { sqlite } from './sqlite';

export const DIALECTS = { postgres, mysql, sqlite };
