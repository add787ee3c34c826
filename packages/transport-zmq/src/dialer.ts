import { performance } from 'node:perf_hooks';
import { messageOf } from '@cachetree/core/internal';
import type { Dealer, Event } from 'zeromq';
import { resolveAddress, type ResolvedAddress } from './address.ts';
import { explainFailure, explainSilence, type Target } from './diagnosis.ts';
import type { Offer } from './outbox.ts';
import type { Site } from './site.ts';
import { commonOptions, readMessages, watchUntilFreed } from './sockets.ts';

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

  constructor(
    private readonly site: Site,
    private readonly target: Target,
    private readonly handle: (parts: Buffer[]) => void,
  ) {}

  /** True if the last attempt to connect failed, and no other has begun. */
  get isDown(): boolean {
    return this.state === 'down';
  }

  diagnose(): string | undefined {
    return this.failure ?? (this.state === 'dialling' ? explainSilence(this.target) : undefined);
  }

  offer(frame: Buffer): Promise<Offer> {
    if (this.state === 'up' && this.dealer) return this.dealer.send(frame).then(this.taken, full);
    if (this.state === 'down' && performance.now() >= this.redialAtMs) void this.dial();
    return Promise.resolve('unconnected');
  }

  async close(): Promise<void> {
    this.state = 'closed';
    this.hangUp();
    await this.freed;
  }

  private readonly taken = (): Offer => {
    this.isInUse = true;
    return 'taken';
  };

  private async dial(): Promise<void> {
    this.state = 'dialling';
    this.hangUp();
    try {
      const address = await resolveAddress(this.target.address);
      if (this.state === 'dialling') this.connect(address);
    } catch (error) {
      this.fail(`cannot dial ${this.target.address} (${messageOf(error)}); check the address`);
    }
  }

  private connect({ url, ipv6 }: ResolvedAddress): void {
    const { zeromq, context, id, timing, keyring } = this.site;
    const dealer = new zeromq.Dealer({
      ...commonOptions(timing),
      context,
      routingId: id,
      ipv6,
      // Queue only on a live connection, so that nothing stale reaches a restarted node.
      immediate: true,
      connectTimeout: timing.deadHostMs,
      reconnectInterval: NEVER_MS,
      ...(keyring && {
        curveServerKey: keyring.nodeKeys.get(this.target.node),
        curvePublicKey: keyring.publicKey,
        curveSecretKey: keyring.secretKey,
      }),
    });
    this.dealer = dealer;
    const freed = watchUntilFreed(dealer, (event) => this.dealer === dealer && this.note(event));
    this.freed = this.freed.then(() => freed);
    dealer.connect(url);
    void readMessages(dealer, this.handle);
  }

  private note(event: Event): void {
    if (event.type === 'handshake' && this.state === 'dialling') {
      this.state = 'up';
      this.failure = undefined;
    }
    const failure = explainFailure(event, this.target, this.site.keyring);
    if (failure) this.fail(failure);
  }

  /** Keeps the first reason, which is the most exact. The socket stays, to be read to its end. */
  private fail(reason: string): void {
    if (this.state === 'down' || this.state === 'closed') return;
    this.state = 'down';
    this.isInUse = false;
    this.failure = reason;
    this.redialAtMs = performance.now() + this.site.timing.redialMs;
  }

  private hangUp(): void {
    this.dealer?.close();
    this.dealer = undefined;
  }
}

function full(): Offer {
  return 'full';
}
