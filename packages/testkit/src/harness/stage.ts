import type { HistoryLine, Report } from '@cachetree/checker';
import { systemClock, type Clock, type Config, type StorePlugin } from '@cachetree/core';
import {
  asParent,
  elapse,
  encodeValue,
  EventBus,
  launchTree,
  nodesAt,
  storedKey,
} from '@cachetree/core/internal';
import type { NodeStatus, RunningTree } from '@cachetree/core/internal';
import { delayed, memory, virtualClock, type MemoryOptions } from '@cachetree/transport-memory';
import { inNoTime, MEMORY_ONLY, type Backends } from './backends.ts';
import { Recorder } from './recorder.ts';

export interface StageOptions {
  readonly config: Config;
  readonly seed: number;
  /** By default, only the memory transport and the memory store. */
  readonly backends?: Backends;
  /** Items present beforehand. */
  readonly items?: Iterable<readonly [key: string, value: unknown]>;
  /** One hop's delay over the memory transport. The config's `delay` comes on top. */
  readonly delay?: MemoryOptions['delay'];
  readonly wrapStore?: (store: StorePlugin, clock: Clock) => StorePlugin;
  /** Gives each candidate for the database role its own way to the wrapped store. */
  readonly reachStore?: (store: StorePlugin, candidate: string) => StorePlugin;
  /** Called before the first node starts, for those who want every event. */
  readonly listen?: (bus: EventBus, recorder: Recorder) => void;
}

/** A running tree on a scratch store, with its history being recorded. */
export interface Stage {
  readonly config: Config;
  readonly tree: RunningTree;
  readonly clock: Clock;
  readonly bus: EventBus;
  readonly recorder: Recorder;
  sleep(delayMs: number): Promise<void>;
  /** Ends all faults and recovers every node. */
  heal(): Promise<void>;
  /** Waits until every cache is home and has caught up, and says whether that happened in time. */
  settle(): Promise<boolean>;
  /** Heals, settles, and closes the history with the final state of every node. */
  finish(): Promise<HistoryLine[]>;
}

/** A run that is over, and the checker's report on it. */
export interface AuditedRun {
  readonly config: Config;
  readonly seed: number;
  readonly history: readonly HistoryLine[];
  readonly report: Report;
}

export const TERMS_TO_SETTLE = 8;
/** In real time a busy machine can run any timer late, which says nothing of the protocol. */
export const REAL_TIME_SLACK_MS = 1000;

/** Plays `script` on a stage: in virtual time over the memory transport, else in real time. */
export async function onStage<T>(
  options: StageOptions,
  script: (stage: Stage) => Promise<T>,
): Promise<T> {
  const { backends = MEMORY_ONLY } = options;
  const scratch = await backends.scratchOf(options.config);
  const { config } = scratch;
  const virtual = config.transport === 'memory' ? virtualClock() : undefined;
  const clock = virtual ?? systemClock;
  const play = async (): Promise<T> => {
    const slack = virtual ? 0.01 : REAL_TIME_SLACK_MS;
    const recorder = new Recorder(clock, { lease: config.lease, slack });
    const scratchStore = virtual ? inNoTime(scratch.store, virtual) : scratch.store;
    await preload(scratchStore, config, options.items ?? [], recorder);
    const bus = new EventBus();
    const bugs: string[] = [];
    bus.notices$.subscribe((event) => {
      recorder.observe(event);
      if (event.type === 'error') bugs.push(`${event.node} threw: ${event.reason}`);
    });
    options.listen?.(bus, recorder);
    const store = options.wrapStore?.(scratchStore, clock) ?? scratchStore;
    const inMemory = memory({ seed: options.seed, delay: options.delay, clock });
    const transports = [inMemory, ...backends.transports];
    const plugins = [...transports.map((transport) => delayed(transport, options.seed)), store];
    const storeFor = (id: string): StorePlugin => options.reachStore?.(store, id) ?? store;
    // A run's faults are no news to whoever asked for them.
    const tree = await launchTree(config, { plugins, bus, storeFor, warn: () => undefined });
    try {
      const result = await script(stageOf({ config, tree, clock, bus, recorder }));
      if (bugs.length > 0) throw new Error(bugs[0]);
      return result;
    } finally {
      await tree.close();
    }
  };
  try {
    return await (virtual ? virtual.run(play) : play());
  } finally {
    await scratch.dispose();
  }
}

function stageOf(parts: Pick<Stage, 'config' | 'tree' | 'clock' | 'bus' | 'recorder'>): Stage {
  const { config, tree, clock, recorder } = parts;
  const stage: Stage = {
    ...parts,
    sleep: (delayMs) => elapse(clock, delayMs),
    async heal() {
      tree.faults.heal();
      await Promise.all([...tree.statuses().keys()].map((id) => tree.recover(id)));
    },
    async settle() {
      const deadline = clock.now() + TERMS_TO_SETTLE * config.lease;
      while (!isSettled(tree.statuses(), config) && clock.now() < deadline)
        await stage.sleep(config.lease / 16);
      return isSettled(tree.statuses(), config);
    },
    async finish() {
      await stage.heal();
      // An expiry, or a write that its client gave up, can still commit while the store is read.
      for (;;) {
        const hasSettled = await stage.settle();
        const snapshot = await tree.snapshot();
        const { owner } = recorder;
        const isCurrent = snapshot[owner]?.position === tree.statuses().get(owner)?.position;
        if (!hasSettled || (isCurrent && isSettled(tree.statuses(), config)))
          return recorder.finish(snapshot);
      }
    },
  };
  return stage;
}

/** A standby has no status. So of the candidates, just one has. */
export function isSettled(
  statuses: ReadonlyMap<string, NodeStatus | undefined>,
  config: Config,
): boolean {
  const [database, rival] = nodesAt(config, 'db').flatMap((id) => statuses.get(id) ?? []);
  if (!database || rival) return false;
  return [...statuses].every(([id, status]) => {
    if (!status) return asParent(config, id) === 'db';
    const place = config.nodes[id];
    const isHome = !place || (status.parent && asParent(config, status.parent)) === place.parent;
    const isQuiet = status.pending === 0 && status.fences === 0 && status.leaseLeftMs > 0;
    return (
      isHome && isQuiet && status.epoch === database.epoch && status.position === database.position
    );
  });
}

export async function preload(
  plugin: StorePlugin,
  config: Config,
  items: NonNullable<StageOptions['items']>,
  recorder?: Recorder,
): Promise<void> {
  const rows = [...items].map(([given, value], index) => {
    const key = storedKey(given);
    recorder?.presentBeforehand(key, value, index + 1);
    return { key, value: encodeValue(value), version: index + 1, expiresAt: 0 };
  });
  if (rows.length === 0) return;
  const store = await plugin.open(config);
  try {
    const result = await store.commit({ rows, receipts: [], position: rows.length, at: 0 });
    if (!result.committed) throw new Error(`the scratch store cannot write: ${result.reason}`);
  } finally {
    await store.close();
  }
}
