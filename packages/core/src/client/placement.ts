import type { Config } from '../config/config.ts';
import { levelOf, nodesAt } from '../config/topology.ts';
import { badOption } from './options.ts';

const MOST_LISTED = 8;

/** A client's parents in order: `via`, then the lowest level of the tree from a random place. */
export function clientParents(config: Config, via: string | undefined, seed: string): string[] {
  const candidates = rotate(firstInhabited(config, ['l2', 'l1', 'db']), seed);
  if (via === undefined) return candidates;
  return [checked(config, via), ...candidates.filter((id) => id !== via)];
}

/** An embedded L2's own parent. Naming another L2 means taking a place beside it. */
export function embeddedHome(config: Config, via: string | undefined, seed: string): string {
  if (via === undefined) return rotate(firstInhabited(config, ['l1', 'db']), seed)[0] ?? 'db';
  return levelOf(config, checked(config, via)) === 'l2' ? (config.nodes[via]?.parent ?? 'db') : via;
}

function checked(config: Config, via: string): string {
  if (Object.hasOwn(config.nodes, via)) return via;
  const ids = Object.keys(config.nodes);
  const listed = ids.slice(0, MOST_LISTED).join(', ') + (ids.length > MOST_LISTED ? ', ...' : '');
  throw badOption('via', via, `one of the tree's nodes (${listed})`);
}

function firstInhabited(config: Config, levels: readonly ('l2' | 'l1' | 'db')[]): string[] {
  return levels.map((level) => nodesAt(config, level)).find((ids) => ids.length > 0) ?? [];
}

function rotate(ids: string[], seed: string): string[] {
  let hash = 0;
  for (const character of seed) hash = Math.imul(hash ^ character.charCodeAt(0), 0x9e3779b1) >>> 0;
  const start = Math.floor((hash / 2 ** 32) * ids.length);
  return [...ids.slice(start), ...ids.slice(0, start)];
}
