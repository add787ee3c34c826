import { LIMITS } from '../protocol/limits.ts';
import type { Item } from '../protocol/messages.ts';

export type HeldItem = Pick<Item, 'key' | 'value' | 'version'>;

export interface Page {
  readonly items: readonly HeldItem[];
  /** Where the next page starts; missing after the last. */
  readonly cursor?: string;
}

/** Takes items until the page is full. Each comes with the cursor that leads on from it. */
export function pageOf(source: Iterable<readonly [cursor: unknown, item: HeldItem]>): Page {
  const items: HeldItem[] = [];
  let bytes = 0;
  for (const [cursor, { key, value, version }] of source) {
    bytes += Buffer.byteLength(key) + Buffer.byteLength(value ?? '');
    const isFull = items.push({ key, value, version }) === LIMITS.itemsPerPage;
    if (isFull || bytes >= LIMITS.bytesPerPage) return { items, cursor: String(cursor) };
  }
  return { items };
}
