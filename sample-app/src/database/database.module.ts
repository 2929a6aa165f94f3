import type { DynamicModule } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { City, Country, Region } from './entities';

export interface DatabaseConfig {
  /** That of a PostgreSQL database. It wins over the file. */
  url: string | undefined;
  /** That of the embedded SQLite. */
  file: string;
}

export function databaseModule({ url, file }: DatabaseConfig): DynamicModule {
  const common = { entities: [City, Region, Country], synchronize: true, retryAttempts: 1 };
  return TypeOrmModule.forRoot(
    url
      ? { ...common, type: 'postgres', url }
      : { ...common, type: 'better-sqlite3', database: file, enableWAL: true },
  );
}
