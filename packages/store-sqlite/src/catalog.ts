import type { Catalog, CommitGroup, KeyRange, Mark, Row, StoreSize } from '@cachetree/core';
import { boundsOf, isLabelled, pageOf, sizeOf, TAG_SEPARATOR } from '@cachetree/core/internal';
import type { Database } from './database.ts';
import { prepareCatalogStatements, type CatalogStatements } from './catalog-statements.ts';
import { Entries } from './entries.ts';
import { KEY, rowOf } from './rows.ts';

type Read = <Result>(reads: () => Result) => Result;
type Sums = { -readonly [Name in keyof StoreSize]: number };

/** Writes rows and marks too, because each changes what the catalog must find. */
export class SqliteCatalog implements Catalog {
  readonly marks: readonly Mark[];
  readonly lastMarkVersion: number;
  size: StoreSize;
  private readonly sql: CatalogStatements;
  private readonly entries: Entries;

  constructor(
    db: Database,
    private readonly read: Read,
  ) {
    this.sql = prepareCatalogStatements(db);
    this.entries = new Entries(db);
    const { lastMarkVersion, ...size } = this.sql.meta.get() as StoreSize & {
      lastMarkVersion: number;
    };
    this.marks = this.sql.marks.all();
    this.lastMarkVersion = lastMarkVersion;
    this.size = size;
  }

  async list(range: KeyRange): Promise<{ rows: Row[]; hasMore: boolean }> {
    return this.read(() => {
      const found = this.sql.list.iterate(...boundsOf(range), range.limit);
      return pageOf(found, (stored) => rowOf(stored[KEY], stored), range);
    });
  }

  async tagged(marks: readonly Mark[], limit: number): Promise<{ tag: string; key: string }[]> {
    return this.read(() => {
      const pairs: { tag: string; key: string }[] = [];
      for (const { scope: tag, version } of marks) {
        if (pairs.length >= limit) break;
        const keys = this.sql.tagged.all(tag, version, limit - pairs.length);
        for (const key of keys) pairs.push({ tag, key });
      }
      return pairs;
    });
  }

  async oldest(limit: number): Promise<{ key: string; version: number; bytes: number }[]> {
    return this.read(() => this.sql.oldest.all(limit));
  }

  /** Within a transaction. Returns what `size` is to be if that commits. */
  write({ rows, position, at, marks = [], sweptMarks = [] }: CommitGroup): StoreSize {
    const sums = this.put(rows, at);
    let highest = 0;
    for (const { scope, version } of marks) {
      this.sql.putMark.run(scope, version);
      highest = Math.max(highest, version);
    }
    for (const scope of sweptMarks) this.sql.deleteMark.run(scope);
    this.sql.setMeta.run(position, sums.keptBytes, sums.evictableBytes, highest);
    return sums;
  }

  private put(rows: readonly Row[], at: number): StoreSize {
    const sums = { ...this.size };
    const replaced = this.entries.put(rows, at);
    sums.keptBytes -= replaced.bytes;
    for (const key of replaced.labelled) this.removeLabels(key, sums);

    const labelled = new Map<string, Row>();
    for (const row of rows) {
      if (isLabelled(row)) labelled.set(row.key, row);
      else {
        sums.keptBytes += sizeOf(row);
        if (labelled.size > 0) labelled.delete(row.key);
      }
    }
    for (const row of labelled.values()) this.addLabels(row, sums);
    return sums;
  }

  private addLabels(row: Row, sums: Sums): void {
    const { key, version, tags = [], isEvictable } = row;
    const size = sizeOf(row);
    this.sql.putLabels.run(key, version, size, isEvictable ? 1 : 0, tags.join(TAG_SEPARATOR));
    for (const tag of tags) this.sql.putTag.run(tag, version, key);
    sums[isEvictable ? 'evictableBytes' : 'keptBytes'] += size;
  }

  private removeLabels(key: string, sums: Sums): void {
    const labels = this.sql.labels.get(key);
    if (!labels) return; // The row that was replaced is of the same group.
    const [rowid, version, size, isEvictable, tags] = labels;
    this.sql.deleteLabels.run(rowid);
    for (const tag of tags ? tags.split(TAG_SEPARATOR) : []) {
      this.sql.deleteTag.run(tag, version, key);
    }
    sums[isEvictable ? 'evictableBytes' : 'keptBytes'] -= size;
  }
}
