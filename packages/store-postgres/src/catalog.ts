import type { Catalog, KeyRange, Mark, Row, StoreSize } from '@cachetree/core';
import { boundsOf, pageOf } from '@cachetree/core/internal';
import * as sql from './catalog-statements.ts';
import { rowOf, type StoredRow } from './rows.ts';
import type { Statement } from './statements.ts';
import { byteaArray, numberArray, textOf } from './wire.ts';

export type OpenedCatalog = Pick<Catalog, 'marks' | 'lastMarkVersion' | 'size'>;

/** Runs a statement as the owner, and gives the results that have a key. */
type Find = <Found extends { key: string }>(
  statement: Statement,
  values: unknown[],
) => Promise<Found[]>;

export class PostgresCatalog implements Catalog {
  readonly marks: readonly Mark[];
  readonly lastMarkVersion: number;
  size: StoreSize;

  constructor(
    opened: OpenedCatalog,
    private readonly find: Find,
  ) {
    this.marks = opened.marks;
    this.lastMarkVersion = opened.lastMarkVersion;
    this.size = opened.size;
  }

  async list(range: KeyRange): Promise<{ rows: Row[]; hasMore: boolean }> {
    const values = [...boundsOf(range), range.limit, range.bytes];
    return pageOf(await this.find<StoredRow>(sql.LIST, values), rowOf, range);
  }

  async tagged(marks: readonly Mark[], limit: number): Promise<{ tag: string; key: string }[]> {
    const found = await this.find<Record<'tag' | 'key', string>>(sql.TAGGED, [
      byteaArray(marks.map((mark) => mark.scope)),
      numberArray(marks.map((mark) => mark.version)),
      limit,
    ]);
    return found.map(({ tag, key }) => ({ tag: textOf(tag), key: textOf(key) }));
  }

  async oldest(limit: number): Promise<{ key: string; version: number; bytes: number }[]> {
    const found = await this.find<Record<'key' | 'version' | 'bytes', string>>(sql.OLDEST, [limit]);
    return found.map(({ key, version, bytes }) => ({
      key: textOf(key),
      version: Number(version),
      bytes: Number(bytes),
    }));
  }
}
