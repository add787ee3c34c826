import { performance } from 'node:perf_hooks';
import { messageOf } from '@cachetree/core/internal';
import { resolveAddress, Watchdog } from '@cachetree/core/sockets/internal';
import type { Offer, ResolvedAddress } from '@cachetree/core/sockets/internal';
import type { Dealer, Event } from 'zeromq';
import { shortageOf } from './descriptors.ts';
import { explainFailure, explainSilence, isTurnedAway, type Target } from './diagnosis.ts';
import { BEAT, isBeat } from './frames.ts';
import { closeAtOnce, watchUntilFreed } from './lifetime.ts';
import { contextForDialling, loadZeromq, type Zeromq } from './native.ts';
import type { Site } from './site.ts';
import { commonOptions, readMessages } from './sockets.ts';

const NEVER_MS = 2 ** 29;

/**
 * The way out to one node: a DEALER for each connection, made when there is something to send.
 * ZeroMQ's own reconnecting is not used, because it stops for good after a failed handshake.
 */
export class Dialer {
  /** True once a frame has gone over the present connection. */
  isInUse = false;
  private state: 'down' | 'dialling' | 'up' | 'closed' = 'down';
  private dealer: Dealer | undefined;
  private freed: Promise<unknown> = Promise.resolve();
  private redialAtMs = 0;
  private failure: string | undefined;
  private readonly watchdog: Watchdog;

  constructor(
    private readonly site: Site,
    private readonly target: Target,
    private readonly handle: (parts: Buffer[]) => void,
  ) {
    this.watchdog = new Watchdog(site.timing.beatMs, {
      probe: () => this.state === 'up' && this.dealer?.send(BEAT).catch(full),
      hangUp: () => {
        this.fail(explainSilence(target));
        this.hangUp();
      },
    });
  }

  /** True if the last attempt to connect failed, and no other has begun. */
  get isDown(): boolean {
    return this.state === 'down';
  }

  diagnose(): string | undefined {
    return this.failure ?? (this.state === 'dialling' ? explainSilence(this.target) : undefined);
  }

  offer(frame: Buffer): Promise<Offer> {
    if (this.state === 'up' && this.dealer) {
      return this.dealer.send(frame).then(() => this.taken(frame), full);
    }
    if (this.state === 'down' && performance.now() >= this.redialAtMs) void this.dial();
    return Promise.resolve('unconnected');
  }

  async close(): Promise<void> {
    if (this.state !== 'up') this.hangUp();
    this.state = 'closed';
    this.watchdog.stop();
    this.dealer?.close();
    await this.freed;
  }

  private taken(frame: Buffer): Offer {
    this.isInUse = true;
    this.watchdog.sent(frame.length);
    return 'taken';
  }

  private async dial(): Promise<void> {
    this.state = 'dialling';
    this.hangUp();
    try {
      // The last socket's descriptors may be all that there are.
      await this.freed;
      const zeromq = await loadZeromq();
      const address = await resolveAddress(this.target.address);
      if (this.state === 'dialling') this.connect(zeromq, address);
    } catch (error) {
      if (this.state !== 'dialling') return;
      const shortage = shortageOf(error);
      const failed = `cannot dial ${this.target.address}`;
      if (!shortage) return this.fail(`${failed} (${messageOf(error)}); check the address`);
      const reason = `${failed}: ${shortage.message}`;
      if (reason !== this.failure) this.site.report(reason);
      this.fail(reason);
    }
  }

  private connect(zeromq: Zeromq, { url, ipv6 }: ResolvedAddress): void {
    const { id, timing, keyring } = this.site;
    const dealer = new zeromq.Dealer({
      ...commonOptions(timing),
      context: contextForDialling(zeromq),
      routingId: id,
      ipv6,
      connectTimeout: timing.deadHostMs,
      // A socket has one connection, so nothing stale reaches a restarted node. `immediate` would
      // see to that too, but it drops the unread frames of a node that has just closed.
      reconnectInterval: NEVER_MS,
      ...(keyring && {
        curveServerKey: keyring.nodeKeys.get(this.target.node),
        curvePublicKey: keyring.publicKey,
        curveSecretKey: keyring.secretKey,
      }),
    });
    this.freed = watchUntilFreed(dealer, (event) => this.dealer === dealer && this.note(event));
    this.dealer = dealer;
    dealer.connect(url);
    void readMessages(dealer, (parts) => {
      this.watchdog.heard();
      if (!isBeat(parts[0])) this.handle(parts);
    });
  }

  private note(event: Event): void {
    if (event.type === 'handshake' && this.state === 'dialling') {
      this.state = 'up';
      this.failure = undefined;
      this.watchdog.start();
    }
    const failure = explainFailure(event, this.target, this.site.keyring);
    if (!failure) return;
    if (!isTurnedAway(event)) return this.fail(failure);
    if (failure !== this.failure) this.site.report(failure);
    // Spread out, or those that were turned away together would come back together.
    this.fail(failure, this.site.timing.turnedAwayMs * (1 + 2 * Math.random()));
  }

  /** Keeps the first reason, which is the most exact. The socket stays, to be read to its end. */
  private fail(reason: string, pauseMs = this.site.timing.redialMs): void {
    if (this.state === 'down' || this.state === 'closed') return;
    this.state = 'down';
    this.isInUse = false;
    this.failure = reason;
    this.redialAtMs = performance.now() + pauseMs;
    this.watchdog.stop();
  }

  private hangUp(): void {
    if (this.dealer) closeAtOnce(this.dealer);
    this.dealer = undefined;
  }
}

function full(): Offer {
  return 'full';
}
