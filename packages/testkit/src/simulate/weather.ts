import { toMilliseconds } from '@cachetree/core/internal';
import { inject } from '../faults/fault-spec.ts';
import type { Stage } from '../harness/stage.ts';
import type { FlakyStore } from './flaky-store.ts';
import type { TimedFault } from './timed-fault.ts';

/** Starts a schedule's faults, and ends the storm. */
export class Weather {
  private readonly stopping = new Map<string, Promise<void>>();

  constructor(
    private readonly stage: Stage,
    private readonly store: FlakyStore,
    private readonly stormMs: number,
  ) {}

  start(fault: TimedFault): void {
    const { tree } = this.stage;
    if (fault.kind === 'store') {
      const stormLeftMs = this.stormMs - fault.at;
      this.store.fail(fault.failure, toMilliseconds(fault.duration) ?? 0, stormLeftMs);
    } else if (fault.kind === 'clock') {
      tree.faults.stepClock(fault.node, fault.by);
    } else if (fault.kind !== 'stop') {
      inject(tree, fault);
    } else if (!this.stopping.has(fault.node)) {
      const restartLater = (): void => {
        this.stopping.delete(fault.node);
        tree.crash(fault.node, fault);
      };
      this.stopping.set(fault.node, tree.node(fault.node).stop().then(restartLater));
    }
  }

  /** A node that is still stopping is killed, so that all are on their way up at this instant. */
  async clear(): Promise<void> {
    const { tree } = this.stage;
    tree.faults.heal();
    for (const node of this.stopping.keys()) tree.crash(node);
    await Promise.all(this.stopping.values());
    for (const node of tree.statuses().keys()) void tree.recover(node);
  }
}
