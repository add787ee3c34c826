import type { NodeStatus } from '@cachetree/core/internal';

/** Why the node cannot serve, or `undefined` if it can. */
export function ailmentOf(id: string, status: NodeStatus | undefined): string | undefined {
  if (!status) return id === 'db' ? 'no store' : 'not running';
  if (id !== 'db' && status.parent === undefined) return 'no parent';
  return status.leaseLeftMs > 0 ? undefined : 'no lease';
}
