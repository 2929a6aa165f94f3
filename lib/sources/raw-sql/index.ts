export { fromSql } from './from-sql';
