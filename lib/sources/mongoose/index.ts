export { fromMongoose } from './from-mongoose';
