import { type DynamicModule, Module } from '@nestjs/common';
import { ApiResponseModule, type ApiResponseOptions } from 'nest-api-response';
import { AccountController } from './account/account.controller';
import { AdminCitiesController } from './admin/admin-cities.controller';
import { AtlasController } from './cities/atlas.controller';
import { CitiesController } from './cities/cities.controller';
import { CitiesGateway } from './cities/cities.gateway';
import { CitiesService } from './cities/cities.service';
import { ReportController } from './cities/report.controller';
import { VersionedCitiesController } from './cities/versioned-cities.controller';
import { CensusController } from './countries/census.controller';
import { CountriesController } from './countries/countries.controller';
import { type DatabaseConfig, databaseModule } from './database/database.module';
import { Seeder } from './database/seeder';
import { responseOptions } from './responses/options';

@Module({
  controllers: [
    // Before `/cities/:id`, which would take its path on Express.
    ReportController,
    CitiesController,
    AtlasController,
    CensusController,
    CountriesController,
    AccountController,
    AdminCitiesController,
    VersionedCitiesController,
  ],
  providers: [CitiesService, CitiesGateway, Seeder],
})
export class AppModule {
  static register(database: DatabaseConfig, responses?: ApiResponseOptions): DynamicModule {
    return {
      module: AppModule,
      imports: [
        ApiResponseModule.forRoot({ ...responseOptions, ...responses }),
        databaseModule(database),
      ],
    };
  }
}
