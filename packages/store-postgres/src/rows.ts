// What the server's results mean. Every column comes as text.
import type { Receipt, Row, StoreSize } from '@cachetree/core';
import { withLabels } from '@cachetree/core/internal';
import { textOf } from './wire.ts';

export interface StoredRow {
  readonly kind?: 'row' | 'receipt';
  readonly key: string;
  readonly value: string | null;
  readonly version: string;
  readonly expires_at: string;
  readonly tags: string | null;
  readonly evictable_version: string | null;
  readonly bytes?: string | null;
}

export type StoredSize = Readonly<Record<'kept_bytes' | 'evictable_bytes', string>>;

export function rowOf(stored: StoredRow): Row {
  const { key, value, version, expires_at, tags, evictable_version, bytes } = stored;
  const row = {
    key: textOf(key),
    value: value === null ? null : textOf(value),
    version: Number(version),
    expiresAt: Number(expires_at),
  };
  return withLabels(
    value === null && bytes ? { ...row, value: '', withheldBytes: Number(bytes) } : row,
    tags && textOf(tags),
    evictable_version !== null,
  );
}

export function receiptIn({ key, value, version, expiresAt }: Row): Receipt {
  return { client: key, body: value ?? '', highest: version, settledBelow: expiresAt };
}

export function sizeIn({ kept_bytes, evictable_bytes }: StoredSize): StoreSize {
  return { keptBytes: Number(kept_bytes), evictableBytes: Number(evictable_bytes) };
}
