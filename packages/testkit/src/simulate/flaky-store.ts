import { CachetreeError } from '@cachetree/core';
import type {
  Catalog,
  Clock,
  CommitGroup,
  CommitResult,
  Store,
  StorePlugin,
} from '@cachetree/core';
import { Random } from '@cachetree/core/internal';
import { through } from '../harness/backends.ts';
import type { BranchCounter } from './branches.ts';
import type { KeptValues } from './kept-values.ts';
import type { StoreFailure } from './timed-fault.ts';
import type { World } from './world.ts';

/** Gives any store latency in virtual time, and every failure that the store port allows. */
export class FlakyStore {
  /** Of the store as it was last opened. */
  catalog: Catalog | undefined;
  private readonly random: Random;
  private readonly failingUntil = new Map<StoreFailure, number>();
  private clock!: Clock;

  constructor(
    private readonly world: World,
    private readonly counter: BranchCounter,
    readonly kept: KeptValues,
  ) {
    this.random = new Random(world.seed, 'store');
  }

  readonly wrap = (plugin: StorePlugin, clock: Clock): StorePlugin => {
    this.clock = clock;
    return {
      ...plugin,
      open: async (config) => {
        await this.travel();
        this.rejectIf('disowns');
        return this.around(await plugin.open(config));
      },
    };
  };

  /** Every failure ends with the storm. */
  fail(failure: StoreFailure, durationMs: number, stormLeftMs: number): void {
    const until = this.clock.now() + Math.min(durationMs, stormLeftMs);
    this.failingUntil.set(failure, Math.max(until, this.failingUntil.get(failure) ?? 0));
  }

  private around(store: Store): Store {
    this.catalog = store.catalog;
    if (store.catalog?.marks.length) this.counter.count('marksFound');
    return {
      ...through(store, (work) => this.call(work)),
      commit: (group) => this.call(() => this.commit(store, group)),
      scan: (...request) => store.scan(...request),
      close: () => store.close(),
    };
  }

  private async commit(store: Store, group: CommitGroup): Promise<CommitResult> {
    if (this.leftMs('refuses') > 0) return { committed: false, reason: 'the disk is full' };
    this.rejectIf('loses-commit');
    const result = await store.commit(group);
    if (result.committed) this.kept.observe(group);
    this.rejectIf('loses-reply');
    return result;
  }

  private async call<T>(work: () => Promise<T>): Promise<T> {
    await this.travel();
    this.rejectIf('disowns');
    const result = await work();
    await this.travel();
    return result;
  }

  private travel(): Promise<void> | undefined {
    const delayMs = this.leftMs('hangs') + this.random.between(0, this.world.storeLatencyMs / 2);
    if (delayMs === 0) return undefined;
    return new Promise((resolve) => this.clock.setTimer(resolve, delayMs));
  }

  private rejectIf(failure: StoreFailure): void {
    if (this.leftMs(failure) > 0) throw new CachetreeError('UNAVAILABLE', `the store ${failure}`);
  }

  private leftMs(failure: StoreFailure): number {
    return Math.max(0, (this.failingUntil.get(failure) ?? 0) - this.clock.now());
  }
}
