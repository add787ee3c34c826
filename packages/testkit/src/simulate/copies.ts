import { CachetreeError } from '@cachetree/core';
import type { Clock, CommitGroup, Config, Store, StorePlugin } from '@cachetree/core';
import { ANY_TAG, elapse, memoryStore, positionAfterLoss, through } from '@cachetree/core/internal';
import type { Outbox } from '../harness/outbox.ts';
import { preload } from '../harness/stage.ts';
import type { KeptValues } from './kept-values.ts';
import type { Workload } from './workload.ts';

/** One change to the store. With those before it, it is a copy of the store as it then was. */
interface Change {
  readonly before: Change | undefined;
  readonly at: number;
  readonly position: number;
  redo(store: Store): Promise<unknown>;
}

interface Parts {
  readonly config: Config;
  readonly items: Workload['items'];
  /** What follows the store's commits, and so has to go back with it. */
  readonly outbox: Outbox;
  readonly kept: KeptValues;
  follow(plugin: StorePlugin): StorePlugin;
}

export interface Loss {
  /** The position of the store that was replaced, of the copy, and of the copy once in use. */
  readonly reached: number;
  readonly restoredTo: number;
  readonly version: number;
}

const JUMP_TAG = 'jump';
const SWEEP_DELETIONS = { now: 0, limit: 0, deletionsBefore: 0, receiptsBefore: 0 };

/** Keeps every change to a memory store, so that it can be replaced by a copy from any moment. */
export class Copies {
  private readonly changes: Change[] = [];
  private current!: StorePlugin;
  private clock!: Clock;
  private owner: Store | undefined;
  private replacedInMs = -Infinity;

  constructor(private readonly parts: Parts) {}

  wrap(plugin: StorePlugin, clock: Clock): StorePlugin {
    [this.current, this.clock] = [plugin, clock];
    const position = this.parts.items.length;
    this.changes.push({ before: undefined, at: -Infinity, position, redo: async () => undefined });
    return {
      ...plugin,
      open: (config) => this.take((store) => store.open(config)),
      standBy: (...request) => this.take((store) => store.standBy?.(...request) as Promise<Store>),
    };
  }

  /**
   * Takes no virtual time once begun. A `backup` is then restored, a `replica` jumps as a promoted
   * one does, and a `plain` copy is left as it is. The owner finds out at its next call.
   */
  async putBack(kind: 'backup' | 'replica' | 'plain', ageMs: number): Promise<Loss> {
    const { config, items, outbox, kept } = this.parts;
    // No store call is then half done.
    await elapse(this.clock, 0);
    // A jump's version is its millisecond's, and no real store is replaced twice within one.
    while (Math.floor(this.clock.wallTime()) === this.replacedInMs) await elapse(this.clock, 1);
    this.replacedInMs = Math.floor(this.clock.wallTime());
    const reached = this.last.position;
    const copy = this.changes.findLast(({ at }) => at <= this.clock.now() - ageMs) as Change;
    await this.owner?.close();

    const empty = memoryStore(this.clock);
    await preload(empty, config, items);
    outbox.refill();
    kept.startOver();
    this.current = this.parts.follow(empty);
    const store = await this.current.open(config);
    for (const change of lineageOf(copy)) await change.redo(store);
    this.changes.push({
      before: copy,
      at: this.clock.now(),
      position: copy.position,
      redo: async () => undefined,
    });
    if (kind === 'backup') await this.restore(store);
    if (kind === 'replica') await this.promote(store);
    await store.close();
    return { reached, restoredTo: copy.position, version: this.last.position };
  }

  private get last(): Change {
    return this.changes.at(-1) as Change;
  }

  private async restore(store: Store): Promise<void> {
    const position = (await store.restore?.()) as number;
    const loseOutbox = this.parts.outbox.lose();
    // The clock has moved on by the time of a redo, so that cannot call `restore`.
    const marks = [{ scope: ANY_TAG, version: position }];
    this.note(position, async (later) => (loseOutbox(), jump(later, position, marks)));
  }

  private async promote(store: Store): Promise<void> {
    const position = positionAfterLoss(this.last.position, this.clock.wallTime());
    await jump(store, position);
    this.note(position, (later) => jump(later, position));
  }

  private async take(open: (plugin: StorePlugin) => Promise<Store>): Promise<Store> {
    const plugin = this.current;
    const store = await open(plugin);
    if (plugin !== this.current) {
      await store.close();
      throw new CachetreeError('UNAVAILABLE', 'the store was replaced');
    }
    this.owner = store;
    const noted = async <T>(redo: (it: Store) => Promise<T>, position?: number): Promise<T> => {
      const result = await redo(store);
      this.note(position ?? this.last.position, redo);
      return result;
    };
    return {
      ...through(store, (call) => call()),
      confirm: (leaseMs) => noted((it) => it.confirm(leaseMs)),
      commit: (group) => noted((it) => it.commit(group), group.position),
      sweep: (request) => noted((it) => it.sweep(request)),
    };
  }

  private note(position: number, redo: Change['redo']): void {
    this.changes.push({ before: this.last, at: this.clock.now(), position, redo });
  }
}

function lineageOf(last: Change): Change[] {
  const lineage: Change[] = [];
  for (let change: Change | undefined = last; change; change = change.before) lineage.push(change);
  return lineage.reverse();
}

/**
 * Does what a real store's jump does. The horizon moves by way of a deletion that is forgotten at once,
 * and the last mark's version, which refuses every older token, by way of a mark that is swept at once.
 */
async function jump(
  store: Store,
  position: number,
  marks: CommitGroup['marks'] = [],
): Promise<void> {
  const rows = [{ key: '', value: null, version: position, expiresAt: 0 }];
  const group = { receipts: [], position, at: 0 };
  await store.commit({ ...group, rows, marks: [...marks, { scope: JUMP_TAG, version: position }] });
  await store.commit({ ...group, rows: [], sweptMarks: [JUMP_TAG] });
  while ((await store.sweep({ ...SWEEP_DELETIONS, deletionsThrough: position })).hasMore);
}
