import type { INestApplication } from '@nestjs/common';
import type { AccessRule, ListRequest, Page, PageRequest } from 'nest-api-response';
import type { PrismaModel } from 'nest-api-response/prisma';
import type { Repository } from 'typeorm';

/* The app that the examples in the docs speak of. */

export const messages = { de: { 'status.200': 'In Ordnung' } };

export declare const app: INestApplication;
export declare class AppConfig {
  publicUrl: string;
}
export declare class City {
  id: number;
  name: string;
  lat: number;
  lng: number;
  regionId: number;
}
export declare class CityView {
  id: number;
  name: string;
}
export declare class CitiesService {
  find(id: number): City;
  list(): City[];
  all(): AsyncIterable<City>;
  page(query: PageRequest): Promise<Page<City>>;
  after(id: number, count: number): Promise<City[]>;
  search(list: ListRequest): Promise<City[]>;
}
export declare class RegionsService {
  byIds(ids: number[]): Promise<object[]>;
}
export declare class CityTransformer {
  transform(city: City): CityView;
}
export declare class RegionTransformer {
  transform(region: object): object;
}
export declare class Exporter {
  all(): AsyncIterable<City>;
}
export declare class Decimal {
  toFixed(digits: number): string;
}
export declare class Example {
  cities: CitiesService;
  repository: Repository<City>;
  invoices: Repository<Invoice>;
}
export declare class Invoice {
  tenantId: number;
  customer: string;
  number: string;
  total: string;
  margin: string;
  lines: { text: string }[];
}
export interface User {
  id: number;
  tenantId: number;
  role: string;
}
export declare const CurrentUser: () => ParameterDecorator;
export declare const isAdmin: AccessRule;

interface PrismaTransaction {
  invoice: PrismaModel;
  $executeRaw(sql: TemplateStringsArray, ...values: unknown[]): Promise<number>;
}
export interface PrismaClient {
  $queryRawUnsafe<T = unknown>(sql: string, ...values: unknown[]): Promise<T>;
  $transaction<T>(
    work: (tx: PrismaTransaction) => Promise<T>,
    options?: { timeout?: number; isolationLevel?: 'RepeatableRead' },
  ): Promise<T>;
}
