import type { Config } from '../config/config.ts';
import type { Endpoint } from '../ports/transport.ts';

const MOST_NAMED = 4;

/** Names nodes that did not answer, with their addresses and the transport's guess at why. */
export function describeNodes(config: Config, ids: readonly string[], endpoint: Endpoint): string {
  const shown = ids.slice(0, MOST_NAMED);
  const names = shown.map((id) => `${id} at ${config.nodes[id]?.address}`);
  if (ids.length > shown.length) names.push(`${ids.length - shown.length} more`);
  const hint = shown.map((id) => endpoint.diagnose?.(id)).find(Boolean);
  return names.join(', ') + (hint ? ` (${hint})` : '');
}
