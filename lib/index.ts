export { ApiResponseModule } from './api-response.module';
export type { ApiResponseOptions } from './options/options';

export { type HttpRequest, ResponseContext } from './core/response-context';
export type { ErrorEntry, Outcome, Pagination } from './core/outcome';
export { EnvelopeService } from './services/envelope.service';

export { defineEnvelope, type Envelope } from './envelope/envelope';
export { envelopes } from './envelope/envelopes';
export { type Slot, slot } from './envelope/slot';

export { ApiException } from './errors/api.exception';
export { databaseErrors } from './errors/database-errors';
export { type DefinedError, defineError } from './errors/define-error';
export type { ErrorMapping, ErrorReporter } from './errors/error-options';

export { type ByFormat, byFormat } from './replies/by-format';
export { type InTransaction, inTransaction } from './replies/in-transaction';
export type { Converter } from './transformers/converter';
export { CursorPage, Page } from './lists/paging/page';
export { Reply } from './replies/reply';

export type { Filter, ListRequest, Sort } from './lists/query/list-request';
export type { FieldType, FilterOperator } from './core/field-type';
export type { ListDeclaration } from './lists/query/list-declaration';
export type { AccessRule } from './core/access/restrictions';
export {
  type ListComparison,
  type ListCondition,
  type ListField,
  type ListOrder,
  type ListPlan,
  ListRefusal,
  type ListRows,
  ListSource,
  type ListValue,
} from './lists/source/list-source';
export type { ListPosition } from './lists/paging/list-position';
export type { SourceRelation } from './core/row-relations';
export type { CursorRequest, PageRequest } from './lists/paging/page-request';

export type { FormatOptions, Renderer, RenderInput } from './formats/renderer';
export type { Cell, DecimalCell, TimeCell } from './formats/table/cell';
export type { ColumnDefinition } from './formats/table/column';
export { type Table, type TableColumn, tableOf } from './formats/table/table';

export type { Relation, Transformer } from './core/transformer';
export { TransformService } from './services/transform.service';
export { KeyCasePipe } from './transformers/key-case.pipe';

export {
  CursorQuery,
  ListFilter,
  ListQuery,
  ListSearch,
  PageQuery,
  ResponseCtx,
} from './decorators/parameter.decorators';
export {
  Columns,
  DataKey,
  Deprecated,
  Formats,
  HttpCache,
  List,
  MetaType,
  PagedResponse,
  RawResponse,
  ResponseMessage,
  Restrict,
  Throws,
  UseEnvelope,
} from './decorators/route.decorators';
export type { RouteDecorator } from './routes/route-metadata';
export { UseTransformer } from './decorators/use-transformer.decorator';

// An app with `declaration: true` has to name these wherever it infers them.
export type { Class } from './values/class';
export type { DebugInfo } from './core/outcome';
export type { QueryNames } from './core/query-string';
export type { FilterDeclaration, ListOperator } from './core/field-type';
export type { FromRequest } from './core/response-context';
export type { TransformerRef } from './core/transformer';
export type { ViewType } from './core/schemas/view';
export type { DataKeys, DataSlot, JsonSchema } from './envelope/slot';
export type { Template } from './envelope/template';
export type { AnyDefinedError, ErrorDefinition } from './errors/define-error';
export type { ErrorsOptions } from './errors/error-options';
export type { ParamNames } from './errors/message-params';
export type { Column, FormatChoice, Rendered } from './formats/renderer';
export type { I18nOptions } from './i18n/i18n-options';
export type { FilterValue } from './core/parsers/filter-value';
export type { SummaryDeclaration } from './lists/query/list-declaration';
export type { ExcludedRoute } from './options/options';
export type { Dictionary } from './values/dictionary';
export type { KeyCase } from './values/text/key-case';
export type { Rows } from './values/streams/row-stream';
