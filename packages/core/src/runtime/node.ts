import type { Batch } from '../protocol/messages.ts';
import { timingOf } from '../protocol/timing.ts';
import type { Role, StoreCall } from '../roles/role.ts';
import type { NodeStatus } from '../roles/view.ts';
import type { Environment } from './environment.ts';
import { Host } from './host.ts';
import type { HeldItem, Page } from './page.ts';

/** The life of a cache or of the database: start, crash, recover, stop. */
export abstract class Node {
  readonly host: Host;
  send: (batch: Batch) => void = () => undefined;
  /** Whether the node is meant to be running, even while it is still opening its store. */
  protected isWanted = false;
  private cancelRecovery: (() => void) | undefined;
  private stopped: Promise<void> | undefined;
  private onStopped: (() => void) | undefined;

  constructor(
    readonly id: string,
    protected readonly environment: Environment,
  ) {
    this.host = new Host(id, environment);
  }

  /** `undefined` while the node is down. */
  status(): NodeStatus | undefined {
    return this.host.view?.status(this.host.clock.now());
  }

  abstract page(cursor: string | undefined): Promise<Page>;

  /** All that the node holds, with no write falling between two parts of it. */
  abstract everything(): Promise<HeldItem[]>;

  /** Rejects if the node cannot start. */
  start(): Promise<void> {
    this.isWanted = true;
    return this.launch();
  }

  crash(recoverAfterMs?: number): void {
    const { isWanted } = this;
    void this.halt();
    if (isWanted) this.host.notice({ type: 'crash' });
    if (recoverAfterMs !== undefined) this.recoverAfter(recoverAfterMs);
  }

  /** Never rejects: a node that cannot start yet keeps trying. */
  async recover(): Promise<void> {
    if (this.isWanted) return;
    this.cancelRecovery?.();
    this.isWanted = true;
    this.host.notice({ type: 'recover' });
    await this.relaunch();
  }

  /** Finishes what is in flight and gives up leases first. */
  async stop(): Promise<void> {
    if (this.host.isRunning) {
      await (this.stopped ??= new Promise<void>((resolve) => {
        this.onStopped = resolve;
        this.host.push({ type: 'stop' });
      }));
    }
    await this.halt();
  }

  /** Stops at once. Resolves when everything that the node held is free. */
  halt(): Promise<void> {
    this.isWanted = false;
    this.cancelRecovery?.();
    this.host.halt();
    this.onStopped?.();
    this.onStopped = this.stopped = undefined;
    return this.release();
  }

  protected abstract launch(): Promise<void>;

  protected relaunch(): Promise<void> {
    return this.launch();
  }

  protected release(): Promise<void> {
    return Promise.resolve();
  }

  protected run(role: Role, callStore?: (call: StoreCall) => void): void {
    this.host.start(role, {
      send: (batch) => this.send(batch),
      callStore,
      ended: () => (this.onStopped ? this.onStopped() : this.crash(this.retryMs)),
    });
  }

  protected get isStopping(): boolean {
    return this.onStopped !== undefined;
  }

  protected get retryMs(): number {
    return timingOf(this.environment.config.lease).renewMs;
  }

  private recoverAfter(delayMs: number): void {
    const { clock } = this.environment.network;
    this.cancelRecovery = clock.setTimer(() => void this.recover(), delayMs);
  }
}
