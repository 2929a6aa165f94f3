export { fromDrizzle } from './from-drizzle';
