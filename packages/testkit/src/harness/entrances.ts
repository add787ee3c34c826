import type { Config } from '@cachetree/core';
import { nodesAt } from '@cachetree/core/internal';

/** The nodes that clients choose among: the lowest level that has any. */
export function entrancesOf(config: Config): string[] {
  const levels = (['l2', 'l1'] as const).map((level) => nodesAt(config, level));
  return levels.find((ids) => ids.length > 0) ?? ['db'];
}
