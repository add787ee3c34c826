import type { CacheLimits } from '../../config/config.ts';
import type { Item } from '../../protocol/messages.ts';

export const NO_SLOT = 0;

/** The most keys that a JavaScript `Map` can hold through churn. */
const MOST_ENTRIES = 2 ** 23;
const OVERHEAD_BYTES = 128;
const FIRST_CAPACITY = 16;
const SLOTS_PER_SWEEP = 16_384;

/**
 * A cache's copies, least recently used first out. An entry is a slot in parallel arrays, not an
 * object, which halves its memory. lru-cache does the same, but it cannot change a value without
 * counting that as a use, and updates must not keep alive a key that nobody reads.
 */
export class Entries {
  bytes = 0;
  private readonly slots = new Map<string, number>();
  private keys: (string | undefined)[] = [undefined];
  private values: (string | null)[] = [null];
  private memos: unknown[] = [];
  private versions = new Float64Array(FIRST_CAPACITY);
  /** Both are 0 for never. `dropAt` also counts `maxAge`, which is no business of other nodes. */
  private expiresAt = new Float64Array(FIRST_CAPACITY);
  private dropAt = new Float64Array(FIRST_CAPACITY);
  /** A ring through slot 0, whose `older` is the newest entry and whose `newer` is the oldest. */
  private older = new Uint32Array(FIRST_CAPACITY);
  private newer = new Uint32Array(FIRST_CAPACITY);
  private free: number[] = [];
  private sweptTo = 0;
  private anyMortal = false;

  /** `valueWeight` is above 1 where a decoded memo is kept beside each value. */
  constructor(
    private readonly limits: CacheLimits,
    private readonly valueWeight: number,
  ) {}

  get size(): number {
    return this.slots.size;
  }

  /** Finds a live copy and counts that as a use. */
  use(key: string, now: number): number {
    const slot = this.slots.get(key);
    if (slot === undefined) return NO_SLOT;
    if (this.isDead(slot, now)) {
      this.remove(slot);
      return NO_SLOT;
    }
    this.unlink(slot);
    this.linkAsNewest(slot);
    return slot;
  }

  /** Finds a copy, live or not, without counting a use. */
  find(key: string): number {
    return this.slots.get(key) ?? NO_SLOT;
  }

  value(slot: number): string | null {
    return this.values[slot] ?? null;
  }

  version(slot: number): number {
    return this.versions[slot] as number;
  }

  hasTtl(slot: number): boolean {
    return this.expiresAt[slot] !== 0;
  }

  ttlLeftMs(slot: number, now: number): number {
    return this.hasTtl(slot) ? (this.expiresAt[slot] as number) - now : 0;
  }

  /** Whatever a reader derived from the slot's value. It goes when the value does. */
  memo(slot: number): unknown {
    return this.memos[slot];
  }

  setMemo(slot: number, memo: unknown): void {
    while (this.memos.length < slot) this.memos.push(undefined);
    this.memos[slot] = memo;
  }

  /** Adds a key as the newest, or replaces its value where it stands. */
  put({ key, value, version, ttlMs }: Item, now: number): void {
    const { maxAge, maxBytes, maxEntries } = this.limits;
    if (this.weigh(key, value) > maxBytes) return this.delete(key);
    const slot = this.slots.get(key) ?? this.allocate(key);
    this.setValue(slot, key, value);
    this.versions[slot] = value === null ? 0 : version;
    const lifeMs = Math.min(ttlMs || Infinity, maxAge ?? Infinity);
    // Left untouched, these two arrays are never paged in.
    if ((this.anyMortal ||= lifeMs < Infinity)) {
      this.expiresAt[slot] = ttlMs && now + ttlMs;
      this.dropAt[slot] = lifeMs < Infinity ? now + lifeMs : 0;
    }
    while (this.size > Math.min(maxEntries, MOST_ENTRIES) || this.bytes > maxBytes) {
      this.remove(this.newer[NO_SLOT] as number);
    }
  }

  delete(key: string): void {
    const slot = this.slots.get(key);
    if (slot !== undefined) this.remove(slot);
  }

  clear(): void {
    this.slots.clear();
    this.keys = [undefined];
    this.values = [null];
    this.memos = [];
    this.free = [];
    this.bytes = this.older[NO_SLOT] = this.newer[NO_SLOT] = 0;
  }

  /** Frees dead copies that nobody asks for, a stretch of slots at a time. */
  sweep(now: number): void {
    if (!this.anyMortal) return;
    const end = Math.min(this.sweptTo + SLOTS_PER_SWEEP, this.keys.length);
    for (let slot = this.sweptTo; slot < end; slot++) {
      if (this.keys[slot] !== undefined && this.isDead(slot, now)) this.remove(slot);
    }
    this.sweptTo = end === this.keys.length ? 0 : end;
  }

  /** Live copies by slot, which gives a cursor that stays good while entries come and go. */
  *scan(afterSlot: number, now: number): Generator<[slot: number, item: Item]> {
    for (let slot = afterSlot + 1; slot < this.keys.length; slot++) {
      const key = this.keys[slot];
      if (key === undefined || this.isDead(slot, now)) continue;
      const ttlMs = this.ttlLeftMs(slot, now);
      yield [slot, { key, value: this.value(slot), version: this.version(slot), ttlMs }];
    }
  }

  private isDead(slot: number, now: number): boolean {
    if (!this.anyMortal) return false;
    const dropAt = this.dropAt[slot] as number;
    return dropAt !== 0 && now >= dropAt;
  }

  private weigh(key: string, value: string | null): number {
    return OVERHEAD_BYTES + bytesOf(key) + (value === null ? 0 : bytesOf(value) * this.valueWeight);
  }

  private setValue(slot: number, key: string, value: string | null): void {
    this.bytes += this.weigh(key, value) - this.weigh(key, this.value(slot));
    this.values[slot] = value;
    if (slot < this.memos.length) this.memos[slot] = undefined;
  }

  private allocate(key: string): number {
    const slot = this.free.pop() ?? this.keys.length;
    if (slot === this.versions.length) this.grow(slot * 2);
    this.slots.set(key, slot);
    this.keys[slot] = key;
    this.values[slot] = null;
    this.bytes += this.weigh(key, null);
    this.linkAsNewest(slot);
    return slot;
  }

  private remove(slot: number): void {
    const key = this.keys[slot] as string;
    this.setValue(slot, key, null);
    this.bytes -= this.weigh(key, null);
    this.slots.delete(key);
    this.keys[slot] = undefined;
    this.unlink(slot);
    this.free.push(slot);
  }

  private unlink(slot: number): void {
    const older = this.older[slot] as number;
    const newer = this.newer[slot] as number;
    this.newer[older] = newer;
    this.older[newer] = older;
  }

  private linkAsNewest(slot: number): void {
    const newest = this.older[NO_SLOT] as number;
    this.older[slot] = newest;
    this.newer[slot] = NO_SLOT;
    this.newer[newest] = this.older[NO_SLOT] = slot;
  }

  private grow(capacity: number): void {
    const widen = <A extends Float64Array | Uint32Array>(from: A, to: A): A => (to.set(from), to);
    const times = (from: Float64Array<ArrayBuffer>): Float64Array<ArrayBuffer> =>
      this.anyMortal ? widen(from, new Float64Array(capacity)) : new Float64Array(capacity);
    this.versions = widen(this.versions, new Float64Array(capacity));
    this.expiresAt = times(this.expiresAt);
    this.dropAt = times(this.dropAt);
    this.older = widen(this.older, new Uint32Array(capacity));
    this.newer = widen(this.newer, new Uint32Array(capacity));
  }
}

/** V8 keeps a string at a byte a character, unless any character needs two. */
function bytesOf(text: string): number {
  return /[\u0100-\uffff]/.test(text) ? text.length * 2 : text.length;
}
