import { describeValue, rules } from '../core/checks/option-rules';
import type { Instances } from '../core/instances';
import type { Class } from '../values/class';
import { isDictionary } from '../values/dictionary';
import { resolveAbilities } from './abilities';
import { formatNameRule, mediaTypeRule } from './format-rules';
import type { OfferedFormat } from './offer';
import type { FormatChoice, FormatOptions, Renderer } from './renderer';
import { CsvRenderer } from './renderers/csv.renderer';
import { HtmlRenderer } from './renderers/html.renderer';
import { JsonRenderer } from './renderers/json.renderer';
import { MsgpackRenderer } from './renderers/msgpack.renderer';
import { NdjsonRenderer } from './renderers/ndjson.renderer';
import { PdfRenderer } from './renderers/pdf.renderer';
import { TextRenderer } from './renderers/text.renderer';
import { XlsxRenderer } from './renderers/xlsx.renderer';
import { XmlRenderer } from './renderers/xml.renderer';
import { YamlRenderer } from './renderers/yaml.renderer';

const BUILT_IN_RENDERERS = [
  JsonRenderer,
  CsvRenderer,
  XmlRenderer,
  YamlRenderer,
  MsgpackRenderer,
  TextRenderer,
  HtmlRenderer,
  NdjsonRenderer,
  XlsxRenderer,
  PdfRenderer,
];

/** The built-in renderers and the app's own, by format name. */
export class RendererRegistry {
  /** The fallback for errors in a format that cannot render them, such as csv. */
  readonly json: OfferedFormat;
  private readonly builtIn: ReadonlyMap<string, Renderer>;
  private readonly byName: ReadonlyMap<string, Renderer>;

  constructor(
    private readonly instances: Instances,
    custom: readonly Class<Renderer>[],
  ) {
    this.builtIn = this.indexByName(BUILT_IN_RENDERERS);
    this.byName = new Map([...this.builtIn, ...this.indexByName(custom)]);
    this.json = this.resolveOne('json', 'options.renderers');
  }

  has(name: string): boolean {
    return this.byName.has(name.toLowerCase());
  }

  /** Resolves and checks a list of formats. `source` names the decorator or option, for error messages. */
  resolve(choices: readonly FormatChoice[], source: string): OfferedFormat[] {
    if (choices.length === 0)
      throw new TypeError(`${source} names no format. Name at least one, such as "json".`);
    const formats = choices.map((choice) => this.resolveOne(choice, source));
    const names = formats.map(({ name }) => name);
    const repeated = names.find((name, index) => names.indexOf(name) < index);
    if (repeated) throw new TypeError(`${source} names "${repeated}" twice. Remove one.`);
    return formats;
  }

  private resolveOne(choice: FormatChoice, source: string): OfferedFormat {
    const { format, ...declaredOptions } = isDictionary(choice) ? choice : { format: choice };
    // The cast is safe: the wider `TableOptions` are resolved before rendering, or only a built-in renderer reads them.
    const options = declaredOptions as FormatOptions;
    const renderer =
      typeof format === 'function'
        ? this.getCheckedInstance(format)
        : this.byName.get(String(format).toLowerCase());
    if (!renderer) {
      const known = [...this.byName.keys()].join(', ');
      throw new TypeError(
        `${source} names ${describeValue(format)}, which is not a format. Known: ${known}. To add one, pass its renderer class.`,
      );
    }
    renderer.check?.(options);
    const name = renderer.format.toLowerCase();
    const abilities = resolveAbilities(renderer, this.builtIn.get(name));
    return { name, renderer, abilities, options, mediaType: renderer.mediaTypes[0] ?? '' };
  }

  private indexByName(types: readonly Class<Renderer>[]): Map<string, Renderer> {
    const renderers = types.map((type) => this.getCheckedInstance(type));
    return new Map(renderers.map((renderer) => [renderer.format.toLowerCase(), renderer]));
  }

  private getCheckedInstance(type: Class<Renderer>): Renderer {
    const renderer = this.instances.get(type);
    formatNameRule(renderer.format, `${type.name}.format`);
    rules.listOf(mediaTypeRule)(renderer.mediaTypes, `${type.name}.mediaTypes`);
    mediaTypeRule(renderer.mediaTypes[0], `${type.name}.mediaTypes[0]`);
    rules.function(Reflect.get(renderer, 'render'), `${type.name}.render`);
    return renderer;
  }
}
