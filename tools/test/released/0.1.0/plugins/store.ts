// A whole store, kept in maps for as long as the plugin object lives.
import { CachetreeError } from '@cachetree/core';
import type { Receipt, Row, Store, StorePlugin } from '@cachetree/core';

export function mapStore(): StorePlugin {
  const rows = new Map<string, { row: Row; at: number }>();
  let receipts: { receipt: Receipt; at: number }[] = [];
  const meta = { position: 0, horizon: 0, leaseMs: 0 };
  let owner: Store | undefined;

  function open(): Store {
    const checkOwner = (): void => {
      if (owner !== store) throw new Error('the store is closed');
    };
    const live = (): Row[] =>
      [...rows.values()].map(({ row }) => row).filter(({ value }) => value !== null);

    const store: Store = {
      opened: { ...meta },
      async confirm(leaseMs) {
        checkOwner();
        meta.leaseMs = leaseMs;
      },
      async load(keys, clients) {
        checkOwner();
        const wanted = new Set(clients);
        return {
          rows: keys.map((key) => rows.get(key)?.row),
          receipts: receipts.map((kept) => kept.receipt).filter(({ client }) => wanted.has(client)),
        };
      },
      async commit({ at, ...group }) {
        checkOwner();
        for (const row of group.rows) rows.set(row.key, { row, at });
        const settled = new Map(group.receipts.map((next) => [next.client, next.settledBelow]));
        receipts = receipts
          .filter(({ receipt }) => receipt.highest >= (settled.get(receipt.client) ?? 0))
          .concat(group.receipts.map((receipt) => ({ receipt, at })));
        meta.position = group.position;
        return { committed: true };
      },
      async sweep({ now, limit, deletionsBefore, deletionsThrough, receiptsBefore }) {
        checkOwner();
        for (const { row, at } of rows.values()) {
          if (row.value !== null) continue;
          if (at >= deletionsBefore && row.version > deletionsThrough) continue;
          rows.delete(row.key);
          meta.horizon = Math.max(meta.horizon, row.version);
        }
        receipts = receipts.filter(({ at }) => at >= receiptsBefore);
        const due = live().filter(({ expiresAt }) => expiresAt > 0 && expiresAt <= now);
        return { expired: due.slice(0, limit).map(({ key }) => key), horizon: meta.horizon };
      },
      async scan(after, limit) {
        checkOwner();
        return live()
          .filter(({ key }) => after === undefined || key > after)
          .sort((one, other) => (one.key < other.key ? -1 : 1))
          .slice(0, limit);
      },
      async close() {
        if (owner === store) owner = undefined;
      },
    };
    return store;
  }

  return {
    kind: 'store',
    name: 'map',
    async open() {
      if (owner) throw new CachetreeError('UNAVAILABLE', 'Another database role owns the map');
      return (owner = open());
    },
  };
}
