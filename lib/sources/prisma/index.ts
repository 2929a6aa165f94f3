export { fromPrisma, type PrismaModel } from './prisma-source';
