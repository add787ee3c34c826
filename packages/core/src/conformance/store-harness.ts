import assert from 'node:assert/strict';
import type { Config } from '../config/config.ts';
import { parseConfig } from '../config/parse.ts';
import type {
  Catalog,
  Mark,
  Receipt,
  Row,
  Store,
  StorePlugin,
  SweepRequest,
  Swept,
} from '../ports/store.ts';

/** A wall time. Like real ones, it needs more than 32 bits. */
export const NOW = 1_800_000_000_000;

export type StoreChecks = Readonly<Record<string, (harness: StoreHarness) => Promise<void>>>;

export function row(key: string, value: string | null, version: number, expiresAt = 0): Row {
  return { key, value, version, expiresAt };
}

export function withheld(whole: Row, withheldBytes: number): Row {
  return { ...whole, value: '', withheldBytes };
}

export function receipt(client: string, highest: number, settledBelow = 0): Receipt {
  return { client, highest, settledBelow, body: `outcomes through ${highest}` };
}

/** An open store under test, and shorthand for the calls that checks make. */
export class StoreHarness {
  private position = 0;

  constructor(
    public store: Store,
    readonly plugin: StorePlugin,
    private readonly config: Config,
  ) {}

  get catalog(): Catalog {
    assert.ok(this.store.catalog, 'the store has lost its catalog');
    return this.store.catalog;
  }

  withStandbys(lease = 8_000): Config {
    return { ...parseConfig({ shape: { standbys: 3 }, lease }), store: this.config.store };
  }

  open(config = this.config): Promise<Store> {
    return this.plugin.open(config);
  }

  async reopen(config?: Config): Promise<void> {
    await this.store.close();
    this.store = await this.open(config);
  }

  async commit(rows: readonly Row[], receipts: readonly Receipt[] = [], at = NOW): Promise<void> {
    this.position = rows.at(-1)?.version ?? this.position;
    const result = await this.store.commit({ rows, receipts, position: this.position, at });
    assert.deepEqual(result, { committed: true });
  }

  async commitMarks(marks: readonly Mark[], sweptMarks: readonly string[] = []): Promise<void> {
    for (const { version } of marks) this.position = Math.max(this.position, version);
    const group = { rows: [], receipts: [], position: this.position, at: NOW, marks, sweptMarks };
    assert.deepEqual(await this.store.commit(group), { committed: true });
  }

  async sweep(request: Partial<SweepRequest>): Promise<Swept> {
    const nothing = { now: 0, deletionsBefore: 0, deletionsThrough: 0, receiptsBefore: 0 };
    const swept = await this.store.sweep({ ...nothing, limit: 100, ...request });
    const { expired, horizon, hasMore } = swept;
    // Inside Jest, a native driver's arrays are of another realm, and would equal none of ours.
    return { expired: [...expired], horizon, ...(hasMore && { hasMore }) };
  }

  async expectRows(keys: readonly string[], rows: readonly (Row | undefined)[]): Promise<void> {
    assert.deepEqual((await this.store.load(keys, [])).rows, rows);
  }

  async expectStored(rows: readonly Row[]): Promise<void> {
    await this.expectRows(
      rows.map(({ key }) => key),
      rows,
    );
  }

  async expectReceipts(clients: readonly string[], expected: readonly Receipt[]): Promise<void> {
    const { receipts } = await this.store.load([], clients);
    assert.deepEqual(inAnyOrder(receipts), inAnyOrder(expected));
  }

  async scanAll(limit: number): Promise<Row[]> {
    const rows = new Map<string, Row>();
    let page = await this.store.scan(undefined, limit);
    while (page.length > 0) {
      assert.ok(page.length <= limit, 'a page is over its limit');
      for (const found of page) {
        assert.ok(!rows.has(found.key), 'a scan returned a key twice');
        rows.set(found.key, found);
      }
      page = await this.store.scan(page.at(-1)?.key, limit);
    }
    return [...rows.values()];
  }
}

export function byVersion(rows: readonly Row[]): Row[] {
  return rows.toSorted((one, other) => one.version - other.version);
}

function inAnyOrder(receipts: readonly Receipt[]): string[] {
  return receipts
    .map(({ client, highest, settledBelow, body }) => [client, highest, settledBelow, body])
    .map((fields) => JSON.stringify(fields))
    .sort();
}
