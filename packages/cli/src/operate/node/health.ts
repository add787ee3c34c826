import type { NodeStatus } from '@cachetree/core/internal';

/** Why the node cannot do its job, or `undefined` if it can. Only a cache has a `home`. */
export function ailmentOf(
  home: string | undefined,
  status: NodeStatus | 'standby' | undefined,
): string | undefined {
  if (status === 'standby') return undefined;
  if (!status) return home ? 'not running' : 'no store';
  if (home && status.parent === undefined) return 'no parent';
  return status.leaseLeftMs > 0 ? undefined : 'no lease';
}
