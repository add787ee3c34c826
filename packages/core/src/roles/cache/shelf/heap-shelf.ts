import { heapBytesOf } from '../../../values/text.ts';
import { NO_SLOT, type Shelf } from './shelf.ts';

const OVERHEAD_BYTES = 256;

/** Ordinary strings in a `Map`: the quickest to look up, for a cache inside an application. */
export class HeapShelf implements Shelf {
  private readonly slots = new Map<string, number>();
  private keys = [''];
  private values: (string | null)[] = [null];

  find(key: string): number {
    return this.slots.get(key) ?? NO_SLOT;
  }

  key(slot: number): string {
    return this.keys[slot] as string;
  }

  value(slot: number): string | null {
    return this.values[slot] ?? null;
  }

  weigh(key: string, value: string | null): number {
    return OVERHEAD_BYTES + heapBytesOf(key) + heapBytesOf(value ?? '');
  }

  add(slot: number, key: string, value: string | null): void {
    this.slots.set(key, slot);
    this.keys[slot] = key;
    this.values[slot] = value;
  }

  replace(slot: number, _key: string, value: string | null): void {
    this.values[slot] = value;
  }

  remove(slot: number): void {
    this.slots.delete(this.key(slot));
    this.keys[slot] = '';
    this.values[slot] = null;
  }

  clear(): void {
    this.slots.clear();
    this.keys = [''];
    this.values = [null];
  }
}
