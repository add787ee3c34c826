import type { Row, StoreSize } from '../../ports/store.ts';
import type { Change } from '../../protocol/messages.ts';
import { sizeOf } from '../../store/durable.ts';

/** Eviction goes this far below the bound, so that it need not follow every commit. */
const HEADROOM = 1 / 64;
/** The store can pass its bound by twice this, and one value. */
const OVERSHOOT = 1 / 32;
/** Or by twice this. Otherwise a small store would take a commit for each write. */
const LEAST_OVERSHOOT_BYTES = 3 * 1024;

/** A value that is none of these was stored to be kept. */
export function isEvictable({ value, isLoaded, ttlMs, tags }: Change): boolean {
  return value !== null && (isLoaded || ttlMs > 0 || tags.length > 0);
}

/** The store's size against `maxStoreBytes`. */
export class Room {
  /** The versions of the rows chosen for eviction, by key. A row that has been rewritten stays. */
  victims = new Map<string, number>();
  /** Writes wait for the next sweep, which may free the room of values that were cleared. */
  awaitsSweep = false;
  private bytesBeforeLastGroup = Infinity;

  constructor(
    readonly maxBytes: number,
    /** As of the last commit. */
    public size: StoreSize,
  ) {}

  get needsEviction(): boolean {
    return this.size.evictableBytes > 0 && this.totalBytes > this.maxBytes;
  }

  /** Then rows that wait to be swept may be what keeps a write out. */
  get isHalfKept(): boolean {
    return this.size.keptBytes > this.maxBytes / 2;
  }

  /** Far above the bound, writes wait until eviction has made up for the last group of them. */
  get takesWrites(): boolean {
    if (this.awaitsSweep) return false;
    const isFarOver = this.totalBytes > this.maxBytes + this.overshootBytes;
    return !isFarOver || !this.needsEviction || this.totalBytes < this.bytesBeforeLastGroup;
  }

  /** The most that one group may add to the store. */
  get overshootBytes(): number {
    return Math.max(this.maxBytes * OVERSHOOT, LEAST_OVERSHOOT_BYTES);
  }

  beginGroup(): void {
    this.bytesBeforeLastGroup = this.totalBytes;
  }

  /** No eviction can be waited for while the store refuses commits. */
  stopPacing(): void {
    this.bytesBeforeLastGroup = Infinity;
  }

  /** Whether any of these could be refused. If so, the rows that they replace must be looked at. */
  isTightFor(changes: readonly Change[]): boolean {
    if (this.maxBytes === Infinity) return false;
    const bytes = changes.reduce((sum, it) => sum + sizeOf(it), this.size.keptBytes);
    return bytes > this.maxBytes;
  }

  /** Returns the keys of as many of the oldest rows as have to go. */
  choose(oldest: readonly { key: string; version: number; bytes: number }[]): string[] {
    let excessBytes = this.totalBytes - this.maxBytes * (1 - HEADROOM);
    const chosen = oldest.filter(({ bytes }) => (excessBytes -= bytes) + bytes > 0);
    this.victims = new Map(chosen.map(({ key, version }) => [key, version]));
    return [...this.victims.keys()];
  }

  private get totalBytes(): number {
    return this.size.keptBytes + this.size.evictableBytes;
  }
}

export function keptBytesOf(row: Row | undefined): number {
  return row && !row.isEvictable ? sizeOf(row) : 0;
}
