import type { Catalog, CommitGroup, KeyRange, Mark, Row, StoreSize } from '@cachetree/core';
import { boundsOf, isLabelled, pageOf, sizeOf, TAG_SEPARATOR } from '@cachetree/core/internal';
import type { Database } from './database.ts';
import { prepareCatalogStatements, type CatalogStatements } from './catalog-statements.ts';
import { Entries } from './entries.ts';
import { byKey, unreplaced, type Journalled } from './overlay.ts';
import { rowsOf } from './rows.ts';

type Read = <Result>(reads: () => Result) => Result;
type Aged = { key: string; version: number; bytes: number };
type Sums = { -readonly [Name in keyof StoreSize]: number };

/** Writes rows, of which no two share a key, and marks. Each changes what the catalog must find. */
export class SqliteCatalog implements Catalog {
  readonly marks: readonly Mark[];
  readonly lastMarkVersion: number;
  /** With the journal's rows. */
  size: StoreSize;
  private readonly sql: CatalogStatements;
  private readonly entries: Entries;

  constructor(
    db: Database,
    private readonly read: Read,
    private readonly journalled: Journalled,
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
      const stored = rowsOf(() => this.sql.list.iterate(...boundsOf(range), range.limit));
      return pageOf(byKey(stored, this.journalled, range), (row) => row, range);
    });
  }

  async tagged(marks: readonly Mark[], limit: number): Promise<{ tag: string; key: string }[]> {
    return this.read(() => {
      const pairs: { tag: string; key: string }[] = [];
      for (const { scope: tag, version } of marks) {
        if (pairs.length >= limit) break;
        const search = (most: number): string[] => this.sql.tagged.all(tag, version, most);
        const keys = unreplaced(search, (key) => key, this.journalled, limit - pairs.length);
        for (const key of keys) pairs.push({ tag, key });
      }
      const versions = new Map(marks.map(({ scope, version }) => [scope, version]));
      for (const { key, version, tags = [] } of this.journalled.values()) {
        for (const tag of tags) if (version < (versions.get(tag) ?? 0)) pairs.push({ tag, key });
      }
      return pairs.slice(0, limit);
    });
  }

  async oldest(limit: number): Promise<Aged[]> {
    const search = (most: number): Aged[] => this.sql.oldest.all(most);
    const stored = this.read(() => unreplaced(search, ({ key }) => key, this.journalled, limit));
    if (stored.length === limit) return stored;
    // Every row of the journal is newer than every row of the tables.
    const newer = [...this.journalled.values()]
      .filter(({ isEvictable }) => isEvictable)
      .sort((one, other) => one.version - other.version)
      .slice(0, limit - stored.length);
    return [
      ...stored,
      ...newer.map((it) => ({ key: it.key, version: it.version, bytes: sizeOf(it) })),
    ];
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

  /** What `size` is to be once these rows are in the journal, and how much of the tables they hide. */
  sizeWith(rows: readonly Row[]): { size: StoreSize; hiddenBytes: number } {
    const sums = { ...this.size };
    const unseen: string[] = [];
    for (const row of rows) {
      const replaced = this.journalled.get(row.key);
      if (replaced) sums[shareOf(replaced.isEvictable)] -= sizeOf(replaced);
      else unseen.push(row.key);
      sums[shareOf(row.isEvictable)] += sizeOf(row);
    }
    let hiddenBytes = 0;
    for (const [kept, evictable] of this.entries.sizesOf(unseen)) {
      sums.keptBytes -= kept;
      sums.evictableBytes -= evictable;
      hiddenBytes += kept + evictable;
    }
    return { size: sums, hiddenBytes };
  }

  private put(rows: readonly Row[], at: number): StoreSize {
    const { keptBytes, evictableBytes } = this.sql.meta.get() as StoreSize;
    const sums = { keptBytes, evictableBytes };
    const replaced = this.entries.put(rows, at);
    sums.keptBytes -= replaced.bytes;
    for (const key of replaced.labelled) this.removeLabels(key, sums);

    for (const row of rows) {
      if (isLabelled(row)) this.addLabels(row, sums);
      else sums.keptBytes += sizeOf(row);
    }
    return sums;
  }

  private addLabels(row: Row, sums: Sums): void {
    const { key, version, tags = [], isEvictable } = row;
    const size = sizeOf(row);
    this.sql.putLabels.run(key, version, size, isEvictable ? 1 : 0, tags.join(TAG_SEPARATOR));
    for (const tag of tags) this.sql.putTag.run(tag, version, key);
    sums[shareOf(isEvictable)] += size;
  }

  private removeLabels(key: string, sums: Sums): void {
    const labels = this.sql.labels.get(key);
    if (!labels) return;
    const [rowid, version, size, isEvictable, tags] = labels;
    this.sql.deleteLabels.run(rowid);
    for (const tag of tags ? tags.split(TAG_SEPARATOR) : []) {
      this.sql.deleteTag.run(tag, version, key);
    }
    sums[shareOf(isEvictable === 1)] -= size;
  }
}

function shareOf(isEvictable = false): keyof StoreSize {
  return isEvictable ? 'evictableBytes' : 'keptBytes';
}
