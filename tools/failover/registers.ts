import type { Cache, ReadOptions } from '@cachetree/core';
import { PATIENT } from '../durability/rigs.ts';

interface Confirmed {
  readonly value: number;
  /** A read that starts from then on must give this value, or a later one. */
  readonly dueAt: number;
}

/**
 * Keys that are written again and again with rising numbers, each by one writer. A confirmation is
 * noted late and a read's start early, so slowness can hide a stale read but not fake one.
 */
export class Registers {
  readonly stale: string[] = [];
  reads = 0;
  private writes = 0;
  private readonly confirmed = new Map<string, Confirmed[]>();

  constructor(private readonly termMs: number) {}

  /** How many versions were used up by values that the store no longer holds. */
  get overwrites(): number {
    return this.writes - this.confirmed.size;
  }

  async write(cache: Cache, key: string, critical: boolean): Promise<void> {
    const value = ++this.writes;
    await cache.set(key, value, { ...PATIENT, critical });
    const dueAt = performance.now() + (critical ? 0 : this.termMs);
    this.confirmed.set(key, [...(this.confirmed.get(key) ?? []).slice(-1), { value, dueAt }]);
  }

  async read(cache: Cache, key: string, options: ReadOptions = PATIENT): Promise<void> {
    const now = performance.now();
    const least = this.confirmed.get(key)?.findLast(({ dueAt }) => dueAt <= now)?.value ?? 0;
    const value = ((await cache.get(key, options)) as number | undefined) ?? 0;
    this.reads++;
    if (value < least) this.stale.push(`${key} was read as ${value}, when ${least} was due`);
  }
}
