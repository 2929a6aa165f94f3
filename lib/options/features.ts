import { rules } from '../core/checks/option-rules';
import type { Instances } from '../core/instances';
import { ErrorCatalogue } from '../errors/error-catalogue';
import { ErrorLog } from '../errors/error-log';
import { ErrorMapper } from '../errors/error-mapper';
import { RendererRegistry } from '../formats/renderer-registry';
import { Translations } from '../i18n/translations';
import { Transformers } from '../transformers/transformers';
import type { Settings } from './settings';

/** The package's features, set up for one app. They need the app's providers, so they are created after those. */
export class Features {
  readonly renderers: RendererRegistry;
  readonly transformers: Transformers;
  readonly catalogue: ErrorCatalogue;
  readonly errorMapper: ErrorMapper;
  readonly errorLog: ErrorLog;
  readonly translations: Translations | undefined;

  constructor(
    readonly settings: Settings,
    readonly instances: Instances,
  ) {
    const { renderers = [], errors = {}, i18n } = settings.options;
    const reporter = errors.reporter && instances.get(errors.reporter);
    if (reporter)
      rules.function(Reflect.get(reporter, 'report'), `${errors.reporter?.name}.report`);

    this.renderers = new RendererRegistry(instances, renderers);
    this.transformers = new Transformers(instances);
    this.catalogue = new ErrorCatalogue(errors);
    this.errorMapper = new ErrorMapper(errors.map ?? []);
    this.errorLog = new ErrorLog(reporter, errors.dontReport ?? []);
    this.translations = i18n && new Translations(i18n);
  }
}
