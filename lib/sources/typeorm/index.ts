export { fromTypeOrm } from './typeorm-source';
