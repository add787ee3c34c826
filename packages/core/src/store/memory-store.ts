import type { Config } from '../config/config.ts';
import { hasStandbys } from '../config/topology.ts';
import { CachetreeError } from '../errors.ts';
import { systemClock, type Clock } from '../ports/clock.ts';
import type { LogEntry, Store, StorePlugin } from '../ports/store.ts';
import { ANY_TAG } from '../protocol/scopes.ts';
import { pause } from '../streams/sleep.ts';
import { positionAfterLoss, SILENT_OWNER_TERMS, SWEEP_STEP } from './durable.ts';
import { MemoryReceipts } from './memory-receipts.ts';
import { MemoryRows } from './memory-rows.ts';

interface Contents {
  readonly rows: MemoryRows;
  readonly receipts: MemoryReceipts;
  readonly marks: Map<string, number>;
  lastMarkVersion: number;
  position: number;
  log: LogEntry[];
  /** Counts the owners' signs of life. */
  pulse: number;
  /** Unknown at first: an earlier process may have granted leases, and left no record. */
  leaseMs?: number;
  owner?: Store;
}

const LOOKS_PER_TERM = 32;

/**
 * A store that lives as long as the plugin object does, so it outlasts a crash of the database
 * role but not of the process. It uses no I/O and no timers of its own, and so can run in virtual time.
 */
export function memoryStore(storeClock: Pick<Clock, 'wallTime'> = systemClock): StorePlugin {
  const contents: Contents = {
    rows: new MemoryRows(),
    receipts: new MemoryReceipts(),
    marks: new Map(),
    lastMarkVersion: 0,
    position: 0,
    log: [],
    pulse: 0,
  };
  function takeOver(config: Config): Store {
    contents.pulse++;
    // A lone role's restart flushes the caches, which is what its scenarios are there to show.
    const log = hasStandbys(config) ? { log: [...contents.log] } : {};
    return (contents.owner = Object.assign(storeOver(contents, storeClock), log));
  }
  return {
    kind: 'store',
    name: 'memory',
    async open(config) {
      if (contents.owner) {
        throw new CachetreeError('UNAVAILABLE', 'Another database role owns the memory store');
      }
      return takeOver(config);
    },
    async standBy(config, waiting) {
      for (let pulse, heardAt = 0; contents.owner;) {
        const termMs = Math.max(config.lease, contents.leaseMs ?? 0);
        if (pulse !== contents.pulse) [pulse, heardAt] = [contents.pulse, waiting.clock.now()];
        if (waiting.clock.now() >= heardAt + SILENT_OWNER_TERMS * termMs) break;
        await pause(waiting, termMs / LOOKS_PER_TERM);
      }
      return takeOver(config);
    },
  };
}

function storeOver(contents: Contents, clock: Pick<Clock, 'wallTime'>): Store {
  const { rows, receipts, marks } = contents;

  function checkOwnership(): void {
    if (contents.owner !== store) throw new CachetreeError('CLOSED', 'The memory store is closed');
    contents.pulse++;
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
      if (group.logged) {
        const { number, body, keepFrom } = group.logged;
        if (keepFrom) contents.log = contents.log.filter((entry) => entry.number >= keepFrom);
        contents.log.push({ number, body });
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
    async restore() {
      checkOwnership();
      const position = positionAfterLoss(contents.position, clock.wallTime());
      Object.assign(contents, { position, lastMarkVersion: position, log: [] });
      marks.set(ANY_TAG, (rows.horizon = position));
      return position;
    },
    async close() {
      if (contents.owner === store) contents.owner = undefined;
    },
  };
  return store;
}
