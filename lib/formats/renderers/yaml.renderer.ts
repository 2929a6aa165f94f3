import type * as Yaml from 'js-yaml';
import { loadPackage } from '../../core/checks/optional-package';
import { LIMITS } from '../../core/limits';
import { notAcceptable } from '../../core/stack-traces';
import { isObject } from '../../values/visibility/visible';
import { INTERNAL_ABILITIES } from '../abilities';
import { createOptionsCheck } from '../format-rules';
import type { Renderer, RenderInput } from '../renderer';
import { writeYaml } from '../write-yaml';

export class YamlRenderer implements Renderer {
  readonly format = 'yaml';
  readonly mediaTypes = ['application/yaml'];
  readonly rendersErrors = true;
  readonly [INTERNAL_ABILITIES] = { writesRawNumbers: true };
  readonly check = createOptionsCheck(this.format, {}, 'js-yaml');
  private library: typeof Yaml | undefined;

  render({ body }: RenderInput): string {
    // js-yaml needs hundreds of bytes of memory for each value.
    if (countValues(body) > LIMITS.yamlValues) {
      throw notAcceptable(
        `There are more than ${LIMITS.yamlValues} values, which is the limit for yaml. Ask for fewer rows, or for json.`,
      );
    }
    this.library ??= loadPackage('js-yaml', 'The yaml format') as typeof Yaml;
    return writeYaml(this.library, body);
  }
}

function countValues(value: unknown): number {
  if (!isObject(value)) return 1;
  return Object.values(value).reduce<number>((count, member) => count + countValues(member), 0);
}
