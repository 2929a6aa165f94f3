import type { HttpException } from '@nestjs/common';
import type { QueryNames } from '../core/query-string';
import type { ViewType } from '../core/schemas/view';
import type { TransformerBinding } from '../core/transformer';
import type { CompiledEnvelope, Envelope, EnvelopeChooser } from '../envelope/envelope';
import type { FormatOffer } from '../formats/offer';
import type { ColumnDefinition } from '../formats/table/column';
import type { ListOptions } from '../lists/query/list-request';
import type { ListRules } from '../lists/query/list-rules';
import type { Class } from '../values/class';
import type { Enhancers, Route } from './route';
import type { PagingKind } from './route-metadata';
import type { RouteRestrictions } from './route-restrictions';
import type { RouteSteps } from './route-steps';

/** Everything that shapes a response, worked out at boot. A URL without a route gets the default plan. */
export interface ResponsePlan {
  /** The route's name in messages, such as `CitiesController.list`. */
  readonly name: string;
  /** The name for titles and file names, such as `cities`. */
  readonly resourceName: string;
  /** The template that `view: true` renders, such as `cities/list`. */
  readonly conventionalView: string;
  readonly raw: boolean;
  readonly offer: FormatOffer;
  /** Whether the route has `@Formats()`, which enables suffixes such as `.csv` and treats an async iterable as rows. */
  readonly hasOwnFormats: boolean;
  /** Whether the handler's result may be a stream of rows. */
  readonly mayStreamRows: boolean;
  readonly envelopeChoice: Envelope | EnvelopeChooser;
  /** The compiled envelope, or `undefined` if a function chooses it for each request. */
  readonly envelope: CompiledEnvelope | undefined;
  readonly dataKey: string | undefined;
  readonly message: string | undefined;
  readonly cacheControl: string | undefined;
  readonly deprecationHeaders: Readonly<Record<string, string>> | undefined;
  readonly transformer: TransformerBinding | undefined;
  /** Whether the transformer is declared on the method, and not on its controller. */
  readonly hasOwnTransformer: boolean;
  readonly paging: PagingKind | undefined;
  readonly readsThirdPartyPages: boolean;
  /** The options of `@ListQuery()`. */
  readonly listQuery: ListOptions | undefined;
  /** The rules of `@List()`. */
  readonly list: ListRules | undefined;
  /** The rules of `@Restrict()`, if the route or its transformers have any. */
  readonly restrictions: RouteRestrictions | undefined;
  /** The query parameters that the package reads on this route. */
  readonly reservedParameters: readonly (keyof QueryNames)[];
  /** The columns of `@Columns()`. */
  readonly columns: readonly (string | ColumnDefinition)[] | undefined;
  readonly throws: readonly Class<HttpException>[];
  /** The types of the app's meta: that of the `metaType` option, and then those of `@MetaType()`. */
  readonly metaTypes: readonly ViewType[];
  readonly enhancers: Enhancers;
  readonly steps: RouteSteps;
  readonly route: Route | undefined;
}

export interface RoutePlan extends ResponsePlan {
  readonly route: Route;
}
