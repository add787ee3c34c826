import { CachetreeError } from '../errors.ts';
import type { Store, StorePlugin } from '../ports/store.ts';
import { MemoryReceipts } from './memory-receipts.ts';
import { MemoryRows } from './memory-rows.ts';

const FORGOTTEN_PER_SWEEP = 65_536;

interface Contents {
  readonly rows: MemoryRows;
  readonly receipts: MemoryReceipts;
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
  const { rows, receipts } = contents;

  function checkOwnership(): void {
    if (contents.owner !== store) throw new CachetreeError('CLOSED', 'The memory store is closed');
  }

  const store: Store = {
    opened: { position: contents.position, horizon: rows.horizon, leaseMs: contents.leaseMs },
    async confirm(leaseMs) {
      checkOwnership();
      contents.leaseMs = leaseMs;
    },
    async load(keys, clients) {
      checkOwnership();
      return {
        rows: keys.map((key) => rows.get(key)),
        receipts: [...new Set(clients)].flatMap((client) => receipts.of(client)),
      };
    },
    async commit(group) {
      checkOwnership();
      for (const row of group.rows) rows.put(row, group.at);
      for (const receipt of group.receipts) receipts.put(receipt, group.at);
      contents.position = group.position;
      return { committed: true };
    },
    async sweep(request) {
      checkOwnership();
      rows.forgetDeletions(request, FORGOTTEN_PER_SWEEP);
      receipts.forgetBefore(request.receiptsBefore, FORGOTTEN_PER_SWEEP);
      return { expired: rows.expired(request), horizon: rows.horizon };
    },
    async scan(after, limit) {
      checkOwnership();
      return rows.scan(after, limit);
    },
    async close() {
      if (contents.owner === store) contents.owner = undefined;
    },
  };
  return store;
}
