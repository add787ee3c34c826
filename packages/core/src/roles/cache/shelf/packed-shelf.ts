import { hashOf } from '../../../values/text.ts';
import { HEADER_BYTES, Records, WASTE } from './records.ts';
import { NO_SLOT, withRoomFor, type Shelf } from './shelf.ts';

/** A slot's share of the columns here and in `Entries`, and of the table. */
const OVERHEAD_BYTES = 64;
const FIRST_TABLE_LENGTH = 32;

/**
 * Bytes in segments, found through an open hash table: for a cache that has a process to itself.
 * It takes half the memory of strings in a `Map`, and gives the garbage collector nothing to trace.
 */
export class PackedShelf implements Shelf {
  private records = new Records();
  /** Slots, each at the place of its hash or in the unbroken run after it. At most half full. */
  private table = new Uint32Array(FIRST_TABLE_LENGTH);
  private hashes = new Uint32Array(0);
  private count = 0;
  private readonly seed: number;

  /** Keys come from outside. An unforeseeable `salt` keeps them from being chosen to collide. */
  constructor(salt: string) {
    this.seed = hashOf(salt, 0);
  }

  find(key: string): number {
    const { table, hashes } = this;
    const mask = table.length - 1;
    const hash = hashOf(key, this.seed);
    for (let place = hash & mask; ; place = (place + 1) & mask) {
      const slot = table[place] as number;
      if (slot === NO_SLOT || (hashes[slot] === hash && this.records.hasKey(slot, key)))
        return slot;
    }
  }

  key(slot: number): string {
    return this.records.key(slot);
  }

  value(slot: number): string | null {
    return this.records.value(slot);
  }

  weigh(key: string, value: string | null): number {
    const recordBytes = HEADER_BYTES + Buffer.byteLength(key) + Buffer.byteLength(value ?? '');
    return OVERHEAD_BYTES + Math.ceil(recordBytes / (1 - WASTE));
  }

  add(slot: number, key: string, value: string | null): void {
    if (++this.count > this.table.length / 2) {
      const { table } = this;
      this.table = new Uint32Array(2 * table.length);
      for (const other of table) if (other !== NO_SLOT) this.enter(other);
    }
    this.hashes = withRoomFor(slot, this.hashes);
    this.hashes[slot] = hashOf(key, this.seed);
    this.enter(slot);
    this.records.write(slot, key, value);
  }

  replace(slot: number, key: string, value: string | null): void {
    this.records.erase(slot);
    this.records.write(slot, key, value);
  }

  /** Later slots of the run move back into the hole, so the table needs no tombstones. */
  remove(slot: number): void {
    const { table, hashes } = this;
    const mask = table.length - 1;
    let hole = this.placeOf(slot, slot);
    for (let place = (hole + 1) & mask; table[place] !== NO_SLOT; place = (place + 1) & mask) {
      const other = table[place] as number;
      const strayed = (place - (hashes[other] as number)) & mask;
      if (strayed < ((place - hole) & mask)) continue;
      table[hole] = other;
      hole = place;
    }
    table[hole] = NO_SLOT;
    this.count--;
    this.records.erase(slot);
  }

  clear(): void {
    this.records = new Records();
    this.table = new Uint32Array(FIRST_TABLE_LENGTH);
    this.count = 0;
  }

  private enter(slot: number): void {
    this.table[this.placeOf(slot, NO_SLOT)] = slot;
  }

  /** The first place in a slot's run that holds `wanted`. */
  private placeOf(slot: number, wanted: number): number {
    const mask = this.table.length - 1;
    let place = (this.hashes[slot] as number) & mask;
    while (this.table[place] !== wanted) place = (place + 1) & mask;
    return place;
  }
}
