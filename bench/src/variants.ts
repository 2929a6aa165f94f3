import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PassThrough, Readable, type Transform } from 'node:stream';
import {
  applyDecorators,
  ClassSerializerInterceptor,
  type DynamicModule,
  type ModuleMetadata,
  StreamableFile,
  type Type,
  UseInterceptors,
} from '@nestjs/common';
import { APP_FILTER, APP_INTERCEPTOR, HttpAdapterHost } from '@nestjs/core';
import type * as ExcelJs from 'exceljs';
import type * as Ours from 'nest-api-response';
import { ROWS, toRow } from './data';
import { HandWrittenFilter, HandWrittenInterceptor } from './hand-written';

/** What differs between the servers. Each loads only its own packages. */
export interface Variant {
  module: ModuleMetadata;
  onEntities: MethodDecorator;
  onExport: MethodDecorator;

  export(rows: AsyncIterable<object>, format: string): unknown;
}

const rival = createRequire(join(__dirname, '../rivals/package.json'));

export function csvStringifier(options: object = {}): Transform {
  const { stringify } = rival('csv-stringify') as { stringify: (options: object) => Transform };
  const cast = { boolean: String, date: (date: Date): string => date.toISOString() };
  return stringify({ header: true, bom: true, record_delimiter: 'windows', cast, ...options });
}

function withExcelJs(rows: AsyncIterable<object>): Readable {
  const stream = new PassThrough();
  const { WorkbookWriter } = (require('exceljs') as typeof ExcelJs).stream.xlsx;
  const book = new WorkbookWriter({ stream });
  const sheet = book.addWorksheet('export');
  sheet.addRow(Object.keys(ROWS[0] ?? {})).commit();
  const write = async (): Promise<void> => {
    for await (const row of rows) sheet.addRow(Object.values(row)).commit();
    await book.commit();
  };
  write().catch((error: Error) => stream.destroy(error));
  return stream;
}

function withNestsOwnTools(module: ModuleMetadata): Variant {
  return {
    module,
    onEntities: UseInterceptors(ClassSerializerInterceptor),
    onExport: applyDecorators(),

    export: (rows, format) =>
      new StreamableFile(
        format === 'xlsx' ? withExcelJs(rows) : Readable.from(rows).pipe(csvStringifier()),
      ),
  };
}

function withThisPackage(timeZone?: string, columns?: Ours.ColumnDefinition[]): Variant {
  const { ApiResponseModule, Columns, Formats, UseTransformer } =
    require('nest-api-response') as typeof Ours;
  const formats = Formats('csv', 'ndjson', 'xlsx');
  return {
    module: { imports: [timeZone ? ApiResponseModule.forRoot({ timeZone }) : ApiResponseModule] },
    onEntities: UseTransformer(toRow),
    onExport: columns ? applyDecorators(formats, Columns(columns)) : formats,
    export: (rows) => rows,
  };
}

export const VARIANTS = {
  bare: (): Variant => withNestsOwnTools({}),

  'hand-written': (): Variant =>
    withNestsOwnTools({
      providers: [
        { provide: APP_INTERCEPTOR, useClass: HandWrittenInterceptor },
        { provide: APP_FILTER, useClass: HandWrittenFilter },
      ],
    }),

  packages(): Variant {
    const { StandardResponseModule } = rival('nest-standard-response') as {
      StandardResponseModule: { forRoot(): DynamicModule };
    };
    const { HttpExceptionFilter } = rival('nest-problem-details-filter') as {
      HttpExceptionFilter: Type;
    };
    return withNestsOwnTools({
      imports: [StandardResponseModule.forRoot()],
      providers: [
        {
          provide: APP_FILTER,
          inject: [HttpAdapterHost],
          useFactory: (host: HttpAdapterHost): unknown => new HttpExceptionFilter(host),
        },
      ],
    });
  },

  ours: (): Variant => withThisPackage(),

  /** Its list's handler runs its own queries. */
  'own-query': (): Variant => withThisPackage(),

  typed: (): Variant =>
    withThisPackage('Europe/Berlin', [
      { key: 'id', type: 'integer' },
      { key: 'name', type: 'text' },
      { key: 'country', type: 'text' },
      { key: 'address', type: 'text' },
      { key: 'lat', type: 'number' },
      { key: 'budget', type: 'decimal', decimals: 2 },
      { key: 'capital', type: 'boolean' },
      { key: 'updatedAt', type: 'datetime' },
    ]),
};

export type VariantName = keyof typeof VARIANTS;
