import type { Clock } from '../ports/clock.ts';
import type { Catalog, Outbox, Row, Store } from '../ports/store.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { StoreCall, StoreResult } from '../roles/role.ts';
import { pageOf, type HeldItem, type Page } from './page.ts';

/** A store that answers without I/O would otherwise hold the event loop for as long as it has work. */
const YIELD_EVERY_MS = 5;

/** An open store, shared by the role and by inspections, that still sees one call at a time. */
export class StoreSession {
  private last: Promise<unknown> = Promise.resolve();
  private yieldedAt = -Infinity;

  constructor(
    readonly store: Store,
    private readonly clock: Clock,
    private readonly isLive: (row: Row) => boolean,
  ) {}

  run(call: StoreCall): Promise<StoreResult> {
    if (call.op === 'gather') return this.yield().then(() => call);
    return this.inTurn(async (store): Promise<StoreResult> => {
      if (this.clock.now() >= this.yieldedAt + YIELD_EVERY_MS) await this.yield();
      // The role asks only for what the store has.
      const catalog = store.catalog as Catalog;
      switch (call.op) {
        case 'confirm':
          await store.confirm(call.leaseMs);
          return { op: 'confirm' };
        case 'load':
          return { op: 'load', loaded: await store.load(call.keys, call.clients, call.wanted) };
        case 'commit':
          return {
            op: 'commit',
            result: await store.commit(call.group),
            size: store.catalog?.size,
          };
        case 'sweep':
          return { op: 'sweep', swept: await store.sweep(call.request) };
        case 'readOutbox': {
          const limits = { entries: LIMITS.entriesPerDrain, bytes: LIMITS.bytesPerDrain };
          return { op: 'readOutbox', outbox: (await store.readOutbox?.(limits)) as Outbox };
        }
        case 'list':
          return { op: 'list', listed: await catalog.list(call.range) };
        case 'tagged':
          return { op: 'tagged', tagged: await catalog.tagged(call.marks, call.limit) };
        case 'oldest':
          return { op: 'oldest', oldest: await catalog.oldest(call.limit) };
      }
    });
  }

  /**
   * A scan passes any number of deletions to fill its page, and every call waits behind it. So it
   * is asked only for the values among the next few rows, and a page may be short or empty.
   */
  page(cursor: string | undefined): Promise<Page> {
    return this.inTurn(async ({ catalog }) => {
      if (!catalog) return this.scan(cursor);
      const from = cursor === undefined ? '' : `${cursor}\0`;
      const range = { prefix: '', from, limit: LIMITS.itemsPerPage, bytes: LIMITS.bytesPerPage };
      const { rows, hasMore } = await catalog.list(range);
      const values = rows.filter(({ value }) => value !== null).length;
      const page = values > 0 ? await this.scan(cursor, values) : { items: [] };
      return hasMore ? { cursor: rows.at(-1)?.key, ...page } : page;
    });
  }

  everything(): Promise<HeldItem[]> {
    return this.inTurn(async () => {
      const pages = [await this.scan(undefined)];
      for (let cursor; (cursor = pages.at(-1)?.cursor) !== undefined;) {
        pages.push(await this.scan(cursor));
      }
      return pages.flatMap(({ items }) => items);
    });
  }

  /** Waits for a commit in flight, so that the next owner finds its fate decided. */
  close(): Promise<void> {
    return this.inTurn((store) => store.close());
  }

  private async scan(
    after: string | undefined,
    limit: number = LIMITS.itemsPerPage,
  ): Promise<Page> {
    const rows = await this.store.scan(after, limit, LIMITS.bytesPerPage);
    const page = pageOf(rows.map((row) => [row.key, row]));
    return { ...page, items: page.items.filter((_, at) => this.isLive(rows[at] as Row)) };
  }

  private yield(): Promise<void> {
    return new Promise((resolve) =>
      this.clock.setTimer(() => ((this.yieldedAt = this.clock.now()), resolve()), 0),
    );
  }

  private inTurn<T>(work: (store: Store) => Promise<T>): Promise<T> {
    const start = (): Promise<T> => work(this.store);
    return (this.last = this.last.then(start, start));
  }
}
