/** Slots count from 1. */
export const NO_SLOT = 0;

/** Where a cache's keys and values are kept, each in a slot that `Entries` chooses. */
export interface Shelf {
  find(key: string): number;
  key(slot: number): string;
  value(slot: number): string | null;
  /** The memory that an entry would take, all told. */
  weigh(key: string, value: string | null): number;
  add(slot: number, key: string, value: string | null): void;
  replace(slot: number, key: string, value: string | null): void;
  remove(slot: number): void;
  clear(): void;
}

type Column = Float64Array | Uint32Array | Uint16Array;

/**
 * The same column if it has that slot, else a longer copy. It grows in big steps, because pages that
 * are never written take no memory, while outgrown columns leave holes in the allocator's heap.
 */
export function withRoomFor<C extends Column>(slot: number, column: C): C {
  if (slot < column.length) return column;
  let length = 32;
  while (length <= slot) length *= length < 2 ** 20 ? 8 : 2;
  const wider = new (column.constructor as new (length: number) => C)(length);
  wider.set(column);
  return wider;
}
