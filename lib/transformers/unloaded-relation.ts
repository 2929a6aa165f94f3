import { logger } from '../core/logger';
import type { RelationEdge } from './graph/transformer-graph';

// Each app has its own edges, so each app warns once.
const warnedEdges = new WeakSet<RelationEdge>();

/**
 * Warns if a relation without `load` has found `undefined` for every parent. A client then gets `null`, which it
 * cannot tell from "there is none". One parent with a value, even `null`, shows that the relation is loaded.
 */
export function warnIfUnloaded(name: string, edge: RelationEdge, values: readonly unknown[]): void {
  if (edge.definition.load || values.some((value) => value !== undefined)) return;
  if (warnedEdges.has(edge)) return;
  warnedEdges.add(edge);
  logger.warn(
    `${edge.label} is sent as null, since no row has a value at "${name}" and no list source loads it. ` +
      `Give the relation a \`load\`, or have the handler load "${name}", with null where there is none.`,
  );
}
