import { setTimeout as sleep } from 'node:timers/promises';
import { CachetreeError, type Cache, type WriteOptions } from '@cachetree/core';
import { encodeValue, type HeldItem } from '@cachetree/core/internal';
import type { Deployment } from './rigs.ts';

export interface Tally {
  readonly confirmed: number;
  readonly unknown: number;
  readonly failed: number;
  /** Keys that were confirmed, and are not in the store with that value and version. */
  readonly lost: readonly string[];
  /** Keys that are in the store, though their clients were told that nothing was written. */
  readonly phantom: readonly string[];
  /** Versions are dense and each key is written once, so a version with no row is a repeat. */
  readonly repeated: number;
}

const BACKOFF_MS = 20;

/** What clients were told about writes to keys that are never reused. */
export class Ledger {
  private readonly versions = new Map<string, number>();
  private readonly failed: string[] = [];
  private unknown = 0;
  private writes = 0;

  get confirmed(): number {
    return this.versions.size;
  }

  async write(cache: Cache, options: WriteOptions): Promise<void> {
    const key = `key-${++this.writes}`;
    try {
      this.versions.set(key, (await cache.set(key, valueOf(key), options)).version);
    } catch (error) {
      if (!(error instanceof CachetreeError)) throw error;
      if (error.code === 'OUTCOME_UNKNOWN') this.unknown++;
      else this.failed.push(key);
      // A refusal comes at once, so a writer that did not pause would starve its own client.
      if (error.code === 'OVERLOADED') await sleep(BACKOFF_MS);
    }
  }

  async check(site: Pick<Deployment, 'ask'>): Promise<Tally> {
    const rows = new Map<string, HeldItem>();
    let cursor: string | undefined;
    let position: number;
    do {
      const page = await site.ask('db', { want: 'page', cursor });
      for (const row of page.items) rows.set(row.key, row);
      cursor = page.cursor;
      position = page.status.position;
    } while (cursor !== undefined);

    const isIntact = (key: string): boolean =>
      rows.get(key)?.version === this.versions.get(key) &&
      rows.get(key)?.value === encodeValue(valueOf(key));
    return {
      confirmed: this.confirmed,
      unknown: this.unknown,
      failed: this.failed.length,
      lost: [...this.versions.keys()].filter((key) => !isIntact(key)),
      phantom: this.failed.filter((key) => rows.has(key)),
      repeated: position - rows.size,
    };
  }
}

function valueOf(key: string): string {
  return `value of ${key}`;
}
