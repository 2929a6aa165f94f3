import { LIMITS } from '../core/limits';
import { LIST_INDEX, type QueryNames, type QueryString, splitList } from '../core/query-string';
import type { TransformOptions } from '../core/transformer';
import { forbiddenName, invalidParameter } from '../core/validation-issue';
import type { Dictionary } from '../values/dictionary';
import type { TimeZone } from '../values/scalars/time-zone';
import type { TransformerNode } from './graph/transformer-graph';
import { readIncludeParameters, splitIncludes } from './include-syntax';
import type { RefusedFields } from './restrictions/refused-fields';
import type { RequestedSelection } from './selection';

interface SelectionInput {
  readonly query: QueryString;
  readonly queryNames: QueryNames;
  readonly timeZone: TimeZone;
}

/** Reads `?include=` and `?fields=`, and refuses an include that the route does not have, or that is `refused`. */
export function parseRequestedSelection(
  input: SelectionInput,
  root: TransformerNode,
  options: TransformOptions,
  refused?: RefusedFields,
): RequestedSelection {
  const { query, queryNames: names } = input;
  const refuse = (rule: string, demand: string): Error =>
    invalidParameter(names.include, rule, demand);
  const includes = new Set<string>();
  const includedPaths = new Set<string>();
  let parameters: Map<string, Dictionary> | undefined;
  for (const steps of query.all(names.include).flatMap(splitIncludes)) {
    if (steps.length > LIMITS.includeDepth)
      throw refuse('maxDepth', `must be at most ${LIMITS.includeDepth} relations deep`);
    let node = root;
    let prefix = '';
    for (const step of steps) {
      const path = prefix + step.name;
      if (refused?.covers(path)) throw forbiddenName(names.include, path);
      const allowed = [...node.relations.keys()]
        .map((key) => prefix + key)
        .filter((each) => !options.without?.includes(each) && !refused?.covers(each));
      const edge = allowed.includes(path) ? node.relations.get(step.name) : undefined;
      if (!edge) {
        const under = prefix && ` under ${prefix.slice(0, -1)}`;
        const choices = allowed.join(', ') || '(none)';
        throw refuse('isIn', `must name only these relations${under}: ${choices}`);
      }
      if (step.parameterText) {
        const given = (parameters ??= new Map()).get(path) ?? {};
        parameters.set(
          path,
          readIncludeParameters(step, edge, given, names.include, input.timeZone),
        );
      }
      includedPaths.add(path);
      node = edge.target;
      prefix = `${path}.`;
    }
    includes.add(prefix.slice(0, -1));
    if (includedPaths.size > LIMITS.includes)
      throw refuse('arraySize', `must name at most ${LIMITS.includes} relations`);
  }
  const fields = parseFields(query, names.fields);
  return { includes: [...includes], namedIncludes: includedPaths, parameters, fields };
}

function parseFields(query: QueryString, name: string | false): RequestedSelection['fields'] {
  const fields = new Map<string, Set<string>>();
  for (const { steps, value } of query.bracketed(name)) {
    const path = steps && LIST_INDEX.test(steps.at(-1) ?? '') ? steps.slice(0, -1) : steps;
    if (!path || path.length > 1) {
      const demand = `must be written ${name}=a,b or ${name}[relation]=a,b`;
      throw invalidParameter(name, 'matches', demand);
    }
    const owner = path[0]?.trim() ?? '';
    const listed = splitList(value);
    // In JSON:API, an empty `fields[type]=` means "no fields". An empty `fields=` is ignored.
    if (owner === '' && listed.length === 0) continue;
    const ownerFields = fields.getOrInsert(owner, new Set());
    for (const field of listed) ownerFields.add(field);
  }
  return fields;
}
