import type { Config } from '../config/config.ts';
import { listOf } from '../config/printable.ts';
import { asParent, entrancesOf, levelOf } from '../config/topology.ts';
import { badOption } from './options.ts';

/** A client's parents in order: `via`, then the lowest level of the tree from a random place. */
export function clientParents(config: Config, via: string | undefined, seed: string): string[] {
  const candidates = rotate(entrancesOf(config), seed);
  if (via === undefined) return candidates;
  return [...new Set([checked(config, via), ...candidates])];
}

/** An embedded L2's own parent. Naming another L2 means taking a place beside it. */
export function embeddedHome(config: Config, via: string | undefined, seed: string): string {
  if (via === undefined) return rotate(entrancesOf(config, ['l1']), seed)[0] ?? 'db';
  const named = checked(config, via);
  return levelOf(config, named) === 'l2' ? (config.nodes[named]?.parent ?? 'db') : named;
}

function checked(config: Config, via: string): string {
  if (Object.hasOwn(config.nodes, via)) return asParent(config, via);
  throw badOption('via', via, `one of the tree's nodes (${listOf(Object.keys(config.nodes))})`);
}

function rotate(ids: string[], seed: string): string[] {
  let hash = 0;
  for (const character of seed) hash = Math.imul(hash ^ character.charCodeAt(0), 0x9e3779b1) >>> 0;
  const start = Math.floor((hash / 2 ** 32) * ids.length);
  return [...ids.slice(start), ...ids.slice(0, start)];
}
