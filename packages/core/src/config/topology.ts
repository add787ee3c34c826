import type { Config } from './config.ts';
import { invalidConfig } from './invalid.ts';

export type Level = 'db' | 'l1' | 'l2';

/** Throws INVALID_CONFIG for an id that the configuration does not have. */
export function levelOf(config: Config, id: string): Level {
  const node = Object.hasOwn(config.nodes, id) ? config.nodes[id] : undefined;
  if (!node) throw invalidConfig(config, 'nodes', `there is no node named ${id}`);
  if (node.parent === undefined) return 'db';
  return node.parent === 'db' ? 'l1' : 'l2';
}

export function nodesAt(config: Config, level: Level): string[] {
  return Object.keys(config.nodes).filter((id) => levelOf(config, id) === level);
}

/** The nodes that clients choose among: the lowest of these levels that has any. */
export function entrancesOf(config: Config, levels: readonly Level[] = ['l2', 'l1']): string[] {
  return levels.map((level) => nodesAt(config, level)).find((ids) => ids.length > 0) ?? ['db'];
}

export function standbysOf(config: Config): string[] {
  return Object.keys(config.nodes).filter((id) => config.nodes[id]?.standby);
}

export function hasStandbys(config: Config): boolean {
  return standbysOf(config).length > 0;
}

/** The name by which a node is a parent: `db`, for any candidate. */
export function asParent(config: Config, id: string): string {
  return config.nodes[id]?.standby ? 'db' : id;
}
