import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { messageOf } from '@cachetree/core/internal';
import { Patience } from '@cachetree/core/sockets/internal';
import { Call, Refusal } from './call.ts';
import type { Location, Site } from './options.ts';

const FIRST_PAUSE_MS = 20;
const LEAST_HANDSHAKE_MS = 500;
/** A dialer that has been down and unused for this long is forgotten. */
const FORGET_MS = 120_000;

export interface DialerEvents {
  connected(socket: Socket): void;
  forgotten(): void;
}

/** Decides when to call one peer, and remembers why that failed. */
export class Dialer {
  readonly patience = new Patience();
  private state: 'down' | 'dialling' | 'up' | 'closed' = 'down';
  private call: Call | undefined;
  private address = '';
  private failure: string | undefined;
  private reported: string | undefined;
  private failures = 0;
  /** Each makes the next call wait longer, in case the peer is only slow. */
  private timeouts = 0;
  private redialAtMs = 0;
  private upSinceMs = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly site: Site,
    private readonly peer: string,
    private readonly events: DialerEvents,
  ) {}

  /** True if the last attempt failed, and no other has begun. */
  get isDown(): boolean {
    return this.state === 'down';
  }

  diagnose(): string | undefined {
    return this.failure ?? (this.call && this.silence());
  }

  dialIfDue(): void {
    if (this.state === 'down' && performance.now() >= this.redialAtMs) void this.dial();
  }

  /** Its connection has closed. */
  lost(wasSilent: boolean): void {
    const { peer, address } = this;
    // One that is closed as soon as it is made must not be remade at full speed.
    if (performance.now() - this.upSinceMs > this.site.termMs / 8) this.failures = -1;
    const closed = `${peer} at ${address} closed the connection; check that it is running`;
    this.fail(wasSilent ? this.silence() : closed);
  }

  close(): void {
    this.state = 'closed';
    clearTimeout(this.timer);
    this.call?.abandon();
  }

  private async dial(): Promise<void> {
    this.state = 'dialling';
    clearTimeout(this.timer);
    try {
      const location = await this.site.locate(this.peer);
      if (this.state !== 'dialling') return;
      if (!location) return this.fail(undefined);
      const socket = await this.reach(location);
      if (this.state !== 'dialling') return void socket.destroy();
      this.state = 'up';
      this.upSinceMs = performance.now();
      this.failure = this.reported = undefined;
      this.timeouts = 0;
      this.events.connected(socket);
    } catch (error) {
      if (this.state !== 'dialling') return;
      this.fail(messageOf(error));
      if (!(error instanceof Refusal) || error.message === this.reported) return;
      this.site.report((this.reported = error.message));
    }
  }

  /** Gives up early at first, because the peer may have moved, and only `locate` can tell. */
  private async reach(location: Location): Promise<Socket> {
    const { site } = this;
    if (location.address !== this.address) this.timeouts = 0;
    this.address = location.address;
    const call = (this.call = new Call(site, this.peer, location));
    const waitMs = Math.max(site.termMs / 2, LEAST_HANDSHAKE_MS) * 1.5 ** this.timeouts;
    let isLate = false;
    const giveUp = (): void => {
      isLate = true;
      this.timeouts++;
      call.abandon();
    };
    const { deadHostMs } = site.timing;
    // To start again would put it at the back of the peer's queue, where it would be late again.
    const giveUpUnlessAnswered = (): void =>
      call.isAnswered ? void (this.timer = setTimeout(giveUp, deadHostMs).unref()) : giveUp();
    this.timer = setTimeout(giveUpUnlessAnswered, Math.min(waitMs, deadHostMs)).unref();
    try {
      return await call.make();
    } catch (error) {
      throw isLate ? new Error(this.silence()) : error;
    } finally {
      clearTimeout(this.timer);
      this.call = undefined;
    }
  }

  private fail(reason: string | undefined): void {
    if (this.state === 'closed') return;
    this.state = 'down';
    this.failure = reason;
    const pauseMs = this.failures < 0 ? 0 : FIRST_PAUSE_MS * 2 ** this.failures;
    this.failures++;
    // Spread out, or those that failed together would come back together.
    const spread = 1 - Math.random() / 4;
    this.redialAtMs = performance.now() + Math.min(pauseMs, this.site.termMs / 8) * spread;
    this.timer = setTimeout(() => this.events.forgotten(), FORGET_MS).unref();
  }

  private silence(): string {
    const { address, peer } = this;
    return `${address} does not answer; check that ${peer} is what listens there, and is not paused`;
  }
}
