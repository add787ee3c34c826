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

/** The same column if it has that slot, else a copy twice as long. */
export function withRoomFor<C extends Column>(slot: number, column: C): C {
  if (slot < column.length) return column;
  const wider = new (column.constructor as new (length: number) => C)(Math.max(16, 2 * slot));
  wider.set(column);
  return wider;
}
