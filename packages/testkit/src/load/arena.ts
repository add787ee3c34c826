import type { Cache } from '@cachetree/core';
import type { Random } from '@cachetree/core/internal';
import { drawFault, type FaultMode } from '../faults/draw.ts';
import { inject } from '../faults/fault-spec.ts';
import { onStage, type Stage, type StageOptions } from '../harness/stage.ts';

/** A tree under load, whether its nodes share this process or have one each. */
export interface Arena extends Pick<Stage, 'config' | 'recorder' | 'heal' | 'settle' | 'finish'> {
  connect(name: string, via: string): Promise<Cache>;
  /** Starts a fault that ends by itself. One that waits for a message may never fire. */
  strike(random: Random, mode: FaultMode): void;
  /** By the database role's own count, since it last started. */
  databaseReads(): Promise<number>;
}

export type ArenaOptions = Pick<StageOptions, 'config' | 'seed' | 'backends' | 'items' | 'listen'>;

/** One way between two hosts of a data centre. */
const HOP_DELAY_MS = { min: 0.1, max: 0.4 };

export function inOneProcess<T>(
  options: ArenaOptions,
  script: (arena: Arena) => Promise<T>,
): Promise<T> {
  return onStage({ ...options, delay: HOP_DELAY_MS }, (stage) => {
    const { tree, config, recorder } = stage;
    const clients: string[] = [];
    return script({
      ...stage,
      connect: (name, via) => (clients.push(name), tree.connect({ name, via })),
      strike: (random, mode) =>
        void inject(tree, drawFault(random, config, mode, { owner: recorder.owner, clients })),
      databaseReads: async () => tree.node(recorder.owner).status()?.reads ?? 0,
    });
  });
}
