import { CachetreeError } from '@cachetree/core';
import type { Catalog, Clock, CommitGroup, CommitResult } from '@cachetree/core';
import type { Store, StorePlugin } from '@cachetree/core';
import { elapse, Random, through } from '@cachetree/core/internal';
import type { BranchCounter } from './branches.ts';
import type { Problem } from './problem.ts';
import type { StoreFailure } from './timed-fault.ts';
import type { World } from './world.ts';

const EVERYONE = '';

/** One candidate's time as the owner. */
interface Tenure {
  readonly node: string;
  /** When the store last heard a successful call of its. `undefined` once it has closed that. */
  heardAt: number | undefined;
}

/** Gives any store latency in virtual time, and every failure that the store port allows. */
export class FlakyStore {
  /** Of the store as it was last opened. */
  catalog: Catalog | undefined;
  clock!: Clock;
  private readonly random: Random;
  /** By the candidate that meets them. */
  private readonly failingUntil = new Map<string, Partial<Record<StoreFailure, number>>>();
  private tenure: Tenure | undefined;

  constructor(
    private readonly world: World,
    private readonly counter: BranchCounter,
    private readonly problems: Problem[],
  ) {
    this.random = new Random(world.seed, 'store');
  }

  /** The store as one candidate reaches it. */
  readonly reach = (plugin: StorePlugin, node: string): StorePlugin => {
    const standBy = plugin.standBy?.bind(plugin);
    const take = async (open: () => Promise<Store>): Promise<Store> => {
      await this.travel(node);
      this.rejectIf('disowns', node);
      return this.around(await open(), node);
    };
    return {
      ...plugin,
      open: (config) => take(() => plugin.open(config)),
      standBy: standBy && ((...request) => take(() => standBy(...request))),
    };
  };

  fail(failure: StoreFailure, durationMs: number, node = EVERYONE): void {
    const until = this.clock.now() + Math.max(durationMs, this.leftMs(failure, node));
    this.failingUntil.set(node, { ...this.failingUntil.get(node), [failure]: until });
  }

  /** The store has been replaced, so nobody owns it. */
  dispossess(): void {
    this.tenure = undefined;
  }

  private around(store: Store, node: string): Store {
    this.catalog = store.catalog;
    if (store.catalog?.marks.length) this.counter.count('marksFound');
    this.judgeTakeover(node);
    const tenure: Tenure = (this.tenure = { node, heardAt: this.clock.now() });
    return {
      ...through(store, (work) => this.call(tenure, work)),
      commit: (group) => this.call(tenure, () => this.commit(store, group, node)),
      scan: (...request) => store.scan(...request),
      close: () => ((tenure.heardAt = undefined), store.close()),
    };
  }

  /** Candidates must not take turns: only an owner that is silent at the store loses it (rule 30). */
  private judgeTakeover(node: string): void {
    if (this.tenure?.heardAt === undefined) return;
    this.counter.count('deposed');
    const silentMs = this.clock.now() - this.tenure.heardAt;
    if (silentMs >= this.world.config.lease) return;
    const message = `${node} took the store from ${this.tenure.node}, which had used it ${silentMs} ms before`;
    this.problems.push({ check: 'takeover', message });
  }

  private async commit(store: Store, group: CommitGroup, node: string): Promise<CommitResult> {
    if (this.leftMs('refuses', node) > 0) return { committed: false, reason: 'the disk is full' };
    this.rejectIf('loses-commit', node);
    const result = await store.commit(group);
    this.rejectIf('loses-reply', node);
    const delayMs = this.leftMs('delays-reply', node);
    if (delayMs > 0) await elapse(this.clock, delayMs);
    return result;
  }

  private async call<T>(tenure: Tenure, work: () => Promise<T>): Promise<T> {
    const { node } = tenure;
    await this.travel(node);
    this.rejectIf('disowns', node);
    // A reply that is slow to arrive tells the store nothing more.
    const heardAt = this.clock.now();
    const result = await work();
    if (tenure.heardAt !== undefined && this.leftMs('refuses', node) === 0)
      tenure.heardAt = heardAt;
    await this.travel(node);
    return result;
  }

  private travel(node: string): Promise<void> | undefined {
    const latencyMs = this.random.between(0, this.world.storeLatencyMs / 2);
    const delayMs = this.leftMs('hangs', node) + latencyMs;
    return delayMs === 0 ? undefined : elapse(this.clock, delayMs);
  }

  private rejectIf(failure: StoreFailure, node: string): void {
    if (this.leftMs(failure, node) === 0) return;
    throw new CachetreeError('UNAVAILABLE', `the store ${failure}`);
  }

  private leftMs(failure: StoreFailure, node: string): number {
    const untilOf = (id: string): number => this.failingUntil.get(id)?.[failure] ?? 0;
    return Math.max(0, Math.max(untilOf(EVERYONE), untilOf(node)) - this.clock.now());
  }
}
