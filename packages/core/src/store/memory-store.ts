import { CachetreeError } from '../errors.ts';
import type { Store, StorePlugin } from '../ports/store.ts';
import { SWEEP_STEP } from './durable.ts';
import { MemoryReceipts } from './memory-receipts.ts';
import { MemoryRows } from './memory-rows.ts';

interface Contents {
  readonly rows: MemoryRows;
  readonly receipts: MemoryReceipts;
  readonly marks: Map<string, number>;
  lastMarkVersion: number;
  position: number;
  /** Unknown at first: an earlier process may have granted leases, and left no record. */
  leaseMs?: number;
  owner?: Store;
}

/**
 * A store that lives as long as the plugin object does, so it outlasts a crash of the database
 * role but not of the process. It uses no timers and no I/O, and so can run in virtual time.
 */
export function memoryStore(): StorePlugin {
  const contents: Contents = {
    rows: new MemoryRows(),
    receipts: new MemoryReceipts(),
    marks: new Map(),
    lastMarkVersion: 0,
    position: 0,
  };
  return {
    kind: 'store',
    name: 'memory',
    async open() {
      if (contents.owner) {
        throw new CachetreeError('UNAVAILABLE', 'Another database role owns the memory store');
      }
      return (contents.owner = storeOver(contents));
    },
  };
}

function storeOver(contents: Contents): Store {
  const { rows, receipts, marks } = contents;

  function checkOwnership(): void {
    if (contents.owner !== store) throw new CachetreeError('CLOSED', 'The memory store is closed');
  }

  const store: Store = {
    opened: { position: contents.position, horizon: rows.horizon, leaseMs: contents.leaseMs },
    boundsBytes: true,
    catalog: {
      marks: Array.from(marks, ([scope, version]) => ({ scope, version })),
      lastMarkVersion: contents.lastMarkVersion,
      get size() {
        return { ...rows.size };
      },
      list: async (range) => (checkOwnership(), rows.list(range)),
      tagged: async (asked, limit) => (checkOwnership(), rows.tagged(asked, limit)),
      oldest: async (limit) => (checkOwnership(), rows.oldest(limit)),
    },
    async confirm(leaseMs) {
      checkOwnership();
      contents.leaseMs = leaseMs;
    },
    async load(keys, clients, wanted) {
      checkOwnership();
      return {
        rows: keys.map((key, index) => rows.get(key, wanted?.bytes[index], wanted?.now)),
        receipts: [...new Set(clients)].flatMap((client) => receipts.of(client)),
      };
    },
    async commit(group) {
      checkOwnership();
      for (const row of group.rows) rows.put(row, group.at);
      for (const receipt of group.receipts) receipts.put(receipt, group.at);
      for (const scope of group.sweptMarks ?? []) marks.delete(scope);
      for (const { scope, version } of group.marks ?? []) {
        marks.set(scope, version);
        contents.lastMarkVersion = Math.max(contents.lastMarkVersion, version);
      }
      contents.position = group.position;
      return { committed: true };
    },
    async sweep(request) {
      checkOwnership();
      const deletions = rows.forgetDeletions(request, SWEEP_STEP);
      const oldReceipts = receipts.forgetBefore(request.receiptsBefore, SWEEP_STEP);
      const hasMore = Math.max(deletions, oldReceipts) >= SWEEP_STEP;
      return { expired: rows.expired(request), horizon: rows.horizon, ...(hasMore && { hasMore }) };
    },
    async scan(after, limit, bytes) {
      checkOwnership();
      return rows.scan(after, limit, bytes);
    },
    async close() {
      if (contents.owner === store) contents.owner = undefined;
    },
  };
  return store;
}
