import type { CacheLimits } from '../../config/config.ts';
import type { Item } from '../../protocol/messages.ts';
import { EVERYTHING, type Scope } from '../../protocol/scopes.ts';
import { ScopeIndex } from './scope-index.ts';
import { NO_SLOT, withRoomFor, type Shelf } from './shelf/shelf.ts';

/** The most keys that a JavaScript `Map` can hold through churn. */
const MOST_ENTRIES = 2 ** 23;
const SLOTS_PER_SWEEP = 16_384;
const INVALIDATED = -Infinity;

/**
 * A cache's copies, least recently used first out. An entry is a slot in parallel columns, not an
 * object. lru-cache does the same, but it cannot change a value without counting that as a use,
 * and updates must not keep alive a key that nobody reads.
 */
export class Entries {
  size = 0;
  bytes = 0;
  private lastSlot = NO_SLOT;
  private free: number[] = [];
  private sweptTo = NO_SLOT;
  private readonly scopes = new ScopeIndex();
  private memos: unknown[] = [];
  /** 0 for a free slot. */
  private weights = new Uint32Array(1);
  private versions = new Float64Array(1);
  /** A ring through slot 0, whose `older` is the newest entry and whose `newer` is the oldest. */
  private older = new Uint32Array(1);
  private newer = new Uint32Array(1);
  /** 0 for never. `dropAt` also counts `maxAge`. They grow only as far as a copy needs them. */
  private expiresAt = new Float64Array(0);
  private dropAt = new Float64Array(0);

  constructor(
    private readonly limits: CacheLimits,
    private readonly shelf: Shelf,
  ) {}

  /** Finds a live copy and counts that as a use. */
  use(key: string, now: number): number {
    const slot = this.shelf.find(key);
    if (slot === NO_SLOT) return NO_SLOT;
    if (this.isDead(slot, now)) {
      this.remove(slot);
      return NO_SLOT;
    }
    this.makeNewest(slot);
    return slot;
  }

  /** Finds a copy, live or not, without counting a use. */
  find(key: string): number {
    return this.shelf.find(key);
  }

  peek(key: string): Item | undefined {
    const slot = this.find(key);
    return slot === NO_SLOT || this.dropAt[slot] === INVALIDATED ? undefined : this.item(slot, 0);
  }

  value(slot: number): string | null {
    return this.shelf.value(slot);
  }

  version(slot: number): number {
    return this.versions[slot] as number;
  }

  tags(slot: number): readonly string[] {
    return this.scopes.tags(slot);
  }

  hasTtl(slot: number): boolean {
    return slot < this.expiresAt.length && this.expiresAt[slot] !== 0;
  }

  ttlLeftMs(slot: number, now: number): number {
    return this.hasTtl(slot) ? (this.expiresAt[slot] as number) - now : 0;
  }

  /** Whatever a reader derived from the slot's value. It goes when the value does. */
  memo(slot: number): unknown {
    return this.memos[slot];
  }

  /** Its bytes count against the limit. One that would not fit even alone is not kept. */
  setMemo(slot: number, memo: unknown, memoBytes: number): void {
    const weight = (this.weights[slot] as number) + memoBytes;
    if (weight > this.limits.maxBytes) return;
    this.reweigh(slot, weight);
    while (this.memos.length < slot) this.memos.push(undefined);
    this.memos[slot] = memo;
    this.evict();
  }

  /** Adds a key as the newest, or replaces its value where it stands. */
  put({ key, value, version, ttlMs, tags }: Item, now: number): void {
    const { shelf, scopes, limits } = this;
    const weight = shelf.weigh(key, value) + scopes.weigh(key, tags);
    if (weight > limits.maxBytes) return this.delete(key);
    let slot = shelf.find(key);
    if (slot === NO_SLOT) shelf.add((slot = this.allocate()), key, value);
    else shelf.replace(slot, key, value);
    if (scopes.has(slot)) scopes.remove(slot, key);
    scopes.add(slot, key, tags);
    this.reweigh(slot, weight);
    this.versions[slot] = value === null ? 0 : version;
    this.setLife(slot, ttlMs, now);
    this.evict();
  }

  delete(key: string): void {
    const slot = this.shelf.find(key);
    if (slot !== NO_SLOT) this.remove(slot);
  }

  /**
   * The copies count as expired, which a hit checks anyway, and `sweep` frees them. Freeing them
   * here would take a hundred times as long, while everything else waits.
   */
  invalidate(scopes: readonly Scope[]): void {
    if (scopes.includes(EVERYTHING)) return this.clear();
    for (const scope of scopes) {
      for (const slot of this.scopes.take(scope)) {
        (this.dropAt = withRoomFor(slot, this.dropAt))[slot] = INVALIDATED;
      }
    }
  }

  clear(): void {
    this.shelf.clear();
    this.scopes.clear();
    this.weights.fill(0, 0, this.lastSlot + 1);
    this.memos = [];
    this.free = [];
    this.size = this.bytes = this.lastSlot = this.older[NO_SLOT] = this.newer[NO_SLOT] = 0;
  }

  /** Frees dead copies that nobody asks for, a stretch of slots at a time. */
  sweep(now: number): void {
    const lastMortal = Math.min(this.lastSlot, this.dropAt.length - 1);
    const last = Math.min(this.sweptTo + SLOTS_PER_SWEEP, lastMortal);
    for (let slot = this.sweptTo + 1; slot <= last; slot++) {
      if (this.weights[slot] !== 0 && this.isDead(slot, now)) this.remove(slot);
    }
    this.sweptTo = last === lastMortal ? NO_SLOT : last;
  }

  /** Live copies by slot, which gives a cursor that stays good while entries come and go. */
  *scan(afterSlot: number, now: number): Generator<[slot: number, item: Item]> {
    for (let slot = afterSlot + 1; slot <= this.lastSlot; slot++) {
      if (this.weights[slot] === 0 || this.isDead(slot, now)) continue;
      yield [slot, this.item(slot, this.ttlLeftMs(slot, now))];
    }
  }

  item(slot: number, ttlMs: number): Item {
    const [key, tags] = [this.shelf.key(slot), this.tags(slot)];
    return { key, value: this.value(slot), version: this.version(slot), ttlMs, tags };
  }

  private evict(): void {
    const { maxEntries, maxBytes } = this.limits;
    while (this.size > Math.min(maxEntries, MOST_ENTRIES) || this.bytes > maxBytes) {
      this.remove(this.newer[NO_SLOT] as number);
    }
  }

  private isDead(slot: number, now: number): boolean {
    const dropAt = slot < this.dropAt.length ? (this.dropAt[slot] as number) : 0;
    return dropAt !== 0 && now >= dropAt;
  }

  private setLife(slot: number, ttlMs: number, now: number): void {
    const lifeMs = Math.min(ttlMs || Infinity, this.limits.maxAge ?? Infinity);
    if (lifeMs === Infinity && slot >= this.dropAt.length) return;
    this.expiresAt = withRoomFor(slot, this.expiresAt);
    this.dropAt = withRoomFor(slot, this.dropAt);
    this.expiresAt[slot] = ttlMs && now + ttlMs;
    this.dropAt[slot] = lifeMs === Infinity ? 0 : now + lifeMs;
  }

  /** For a slot whose value has changed or gone. */
  private reweigh(slot: number, weight: number): void {
    this.bytes += weight - (this.weights[slot] as number);
    this.weights[slot] = weight;
    if (slot < this.memos.length) this.memos[slot] = undefined;
  }

  private allocate(): number {
    const slot = this.free.pop() ?? ++this.lastSlot;
    this.weights = withRoomFor(slot, this.weights);
    this.versions = withRoomFor(slot, this.versions);
    this.older = withRoomFor(slot, this.older);
    this.newer = withRoomFor(slot, this.newer);
    this.older[slot] = this.newer[slot] = slot;
    this.makeNewest(slot);
    this.size++;
    return slot;
  }

  private remove(slot: number): void {
    if (this.scopes.has(slot)) this.scopes.remove(slot, this.shelf.key(slot));
    this.shelf.remove(slot);
    this.reweigh(slot, 0);
    this.unlink(slot);
    this.free.push(slot);
    this.size--;
  }

  private unlink(slot: number): void {
    const { older, newer } = this;
    const before = older[slot] as number;
    older[(newer[before] = newer[slot] as number)] = before;
  }

  /** The slot is in the ring, or is a ring of its own. */
  private makeNewest(slot: number): void {
    const { older, newer } = this;
    this.unlink(slot);
    const newest = (older[slot] = older[NO_SLOT] as number);
    newer[slot] = NO_SLOT;
    newer[newest] = older[NO_SLOT] = slot;
  }
}
