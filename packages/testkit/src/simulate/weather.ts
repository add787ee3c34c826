import { nodesAt, toMilliseconds } from '@cachetree/core/internal';
import { inject, type FaultSpec } from '../faults/fault-spec.ts';
import type { Stage } from '../harness/stage.ts';
import type { Surroundings } from './surroundings.ts';
import type { TimedFault } from './timed-fault.ts';

/** Starts a schedule's faults, and ends the storm. */
export class Weather {
  private readonly stopping = new Map<string, Promise<void>>();

  constructor(
    private readonly stage: Stage,
    private readonly surroundings: Surroundings,
    private readonly stormMs: number,
  ) {}

  start(fault: TimedFault): void | Promise<void> {
    const { tree } = this.stage;
    switch (fault.kind) {
      case 'store': {
        // Every failure ends with the storm.
        const lastsMs = Math.min(toMilliseconds(fault.duration) ?? 0, this.stormMs - fault.at);
        const node = fault.node && this.one(fault.node);
        return this.surroundings.store.fail(fault.failure, lastsMs, node);
      }
      case 'restore':
        return this.restore(fault);
      case 'clock':
        return this.all(fault.node).forEach((node) => tree.faults.stepClock(node, fault.by));
      case 'stop':
        return this.stop({ ...fault, node: this.one(fault.node) });
      default:
        return this.aimed(fault).forEach((spec) => inject(tree, spec));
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

  private stop(fault: TimedFault & { kind: 'stop' }): void {
    const { tree } = this.stage;
    if (this.stopping.has(fault.node)) return;
    const restartLater = (): void => {
      this.stopping.delete(fault.node);
      tree.crash(fault.node, fault);
    };
    this.stopping.set(fault.node, tree.node(fault.node).stop().then(restartLater));
  }

  private async restore({ from, age }: TimedFault & { kind: 'restore' }): Promise<void> {
    const { copies, store, counter } = this.surroundings;
    const { reached, ...jump } = await copies.putBack(from, toMilliseconds(age) ?? 0);
    store.dispossess();
    const isBackup = from === 'backup';
    this.stage.recorder.restored(reached, {
      ...jump,
      ...(isBackup && { covers: { tagged: true } }),
    });
    counter.countLoss(isBackup ? 'restore' : 'promotion', reached !== jump.restoredTo);
  }

  private aimed(fault: FaultSpec): FaultSpec[] {
    if ('node' in fault) {
      const from = 'from' in fault && fault.from ? { from: this.one(fault.from) } : {};
      return [{ ...fault, ...from, node: this.one(fault.node) }];
    }
    return this.all(fault.from).flatMap((from) =>
      this.all(fault.to).flatMap((to) => (from === to ? [] : { ...fault, from, to })),
    );
  }

  private one(node: string): string {
    return node === 'db' ? this.stage.recorder.owner : node;
  }

  private all(node: string): string[] {
    return node === 'db' ? nodesAt(this.stage.config, 'db') : [node];
  }
}
