import { Subscription, type Observable } from 'rxjs';
import type { Batch } from '../protocol/messages.ts';
import { timingOf } from '../protocol/timing.ts';
import type { NodeStatus } from '../roles/view.ts';
import type { Environment } from './environment.ts';
import { Host } from './host.ts';
import type { HeldItem, Page } from './page.ts';

/** A cache or the database, which starts, crashes, recovers and stops. */
export abstract class Node {
  readonly host: Host;
  send: (batch: Batch) => void = () => undefined;
  protected isStopping = false;
  /** Settles when the latest start has, and when all that the node held is free. */
  protected started: Promise<unknown> = Promise.resolve();
  protected freed: Promise<unknown> = Promise.resolve();
  /** Set while the node is meant to be running, even if it is still opening its store. */
  private life: Subscription | undefined;
  private cancelRecovery: (() => void) | undefined;

  constructor(
    readonly id: string,
    protected readonly environment: Environment,
  ) {
    this.host = new Host(id, environment);
  }

  get isStandingBy(): boolean {
    return false;
  }

  /** `undefined` while the node is down, or stands by. */
  status(): NodeStatus | undefined {
    return this.host.view?.status?.(this.host.clock.now());
  }

  abstract page(cursor: string | undefined): Promise<Page>;

  /** All that the node holds, with no write falling between two parts of it. */
  abstract everything(): Promise<HeldItem[]>;

  /** Rejects if the node cannot start. It does nothing more for one that is running. */
  async start(): Promise<void> {
    if (this.life) return;
    const end = (): void => (this.isStopping ? void this.halt() : this.crash(this.retryMs));
    const error = (cause: unknown): void => (this.host.reportBug(cause), end());
    (this.life = new Subscription()).add(this.live().subscribe({ error, complete: end }));
    await this.started;
  }

  crash(recoverAfterMs?: number): void {
    const wasAlive = this.life !== undefined;
    void this.halt();
    if (wasAlive) this.host.notice({ type: 'crash' });
    if (recoverAfterMs === undefined) return;
    const { clock } = this.environment.network;
    this.cancelRecovery = clock.setTimer(() => void this.recover(), recoverAfterMs);
  }

  /** Never rejects: a node that cannot start yet keeps trying. */
  async recover(): Promise<void> {
    if (this.life) return;
    this.cancelRecovery?.();
    this.host.notice({ type: 'recover' });
    await this.start().catch(() => undefined);
  }

  /** Finishes what is in flight and gives up leases first. */
  async stop(): Promise<void> {
    const { life, host } = this;
    if (life && host.view) {
      this.isStopping = true;
      await new Promise<void>((resolve) => (life.add(resolve), host.push({ type: 'stop' })));
    }
    await this.halt();
  }

  /** Stops at once. Resolves when everything that the node held is free. */
  async halt(): Promise<void> {
    this.cancelRecovery?.();
    this.life?.unsubscribe();
    this.life = undefined;
    this.isStopping = false;
    await this.freed;
  }

  /** One life, from a start to a crash or a stop. */
  protected abstract live(): Observable<never>;

  protected get retryMs(): number {
    return timingOf(this.environment.config.lease).renewMs;
  }
}
