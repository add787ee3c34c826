import { LIMITS } from '../../protocol/limits.ts';
import type { Reply, Update, Value } from '../../protocol/messages.ts';
import { hashOf } from '../../values/text.ts';
import type { Turn } from '../turn.ts';
import type { Answer, Watcher } from './call.ts';
import type { ClientParts } from './calls.ts';

interface Watch {
  readonly watcher: Watcher;
  /** The read that brings it in step with the present link; 0 if none is in flight. */
  readId: number;
  demandedFloor: number;
  isInStep: boolean;
  /** The version and fingerprint of the last value delivered. */
  delivered: string | undefined;
}

/**
 * A client's watches. Each starts with an ordinary read, which respects the floor. That reply is
 * true at its place in the link, so the updates behind it are exactly the later values. Whenever
 * updates may have been missed, the watch reads again.
 */
export class Watches {
  private readonly byKey = new Map<string, Map<Watcher, Watch>>();
  private readonly reading = new Map<number, Watch>();
  private readonly refused = new Set<Watch>();
  private count = 0;

  constructor(
    private readonly turn: Turn,
    private readonly client: ClientParts,
  ) {}

  add(watcher: Watcher): void {
    if (this.count >= LIMITS.watchesPerClient) {
      const reason = `this client has ${LIMITS.watchesPerClient} watches`;
      return this.deliver(watcher, { type: 'failure', code: 'OVERLOADED', reason });
    }
    const { key } = watcher;
    const watch = { watcher, readId: 0, demandedFloor: 0, isInStep: false, delivered: undefined };
    const ofKey = this.byKey.get(key) ?? new Map<Watcher, Watch>();
    if (ofKey.size === 0) this.client.uplink.send({ type: 'watch', key });
    this.byKey.set(key, ofKey.set(watcher, watch));
    this.count++;
    this.read(watch);
  }

  remove(watcher: Watcher): void {
    const { key } = watcher;
    const ofKey = this.byKey.get(key);
    const watch = ofKey?.get(watcher);
    if (!ofKey || !watch) return;
    ofKey.delete(watcher);
    this.reading.delete(watch.readId);
    this.refused.delete(watch);
    this.count--;
    if (ofKey.size > 0) return;
    this.byKey.delete(key);
    this.client.uplink.send({ type: 'unwatch', key });
  }

  resubscribe(): void {
    for (const key of this.byKey.keys()) this.client.uplink.send({ type: 'watch', key });
    this.readAll();
  }

  readAll(): void {
    for (const ofKey of this.byKey.values()) ofKey.forEach((watch) => this.read(watch));
  }

  retryRefused(): void {
    for (const watch of this.refused) this.read(watch);
  }

  receive(reply: Reply): void {
    const watch = this.reading.get(reply.id);
    if (!watch) return;
    this.reading.delete(reply.id);
    if (reply.type !== 'value') return void this.refused.add(watch);
    watch.isInStep = true;
    this.client.floor.observeRead(reply.position, watch.demandedFloor);
    this.offer(watch, reply);
  }

  apply({ key, value, version: position, ttlMs }: Update): void {
    const version = value === null ? 0 : position;
    const item: Value = {
      type: 'value',
      id: 0,
      key,
      value,
      version,
      ttlMs,
      position,
      source: 'db',
    };
    for (const watch of this.byKey.get(key)?.values() ?? []) {
      if (!watch.isInStep) continue;
      this.client.floor.raise(position);
      this.offer(watch, item);
    }
  }

  private read(watch: Watch): void {
    const { uplink, floor } = this.client;
    this.reading.delete(watch.readId);
    this.refused.delete(watch);
    const id = (watch.readId = this.client.nextRequestId());
    watch.isInStep = false;
    watch.demandedFloor = floor.position;
    this.reading.set(id, watch);
    uplink.send({
      type: 'read',
      id,
      key: watch.watcher.key,
      critical: false,
      floor: floor.position,
    });
  }

  private offer(watch: Watch, item: Value): void {
    // A replaced store can give one version to two values.
    const fingerprint = `${item.version} ${hashOf(item.value ?? '', 0)}`;
    if (fingerprint === watch.delivered) return;
    watch.delivered = fingerprint;
    this.deliver(watch.watcher, item);
  }

  private deliver(to: Watcher, answer: Answer): void {
    this.turn.emit({ type: 'deliver', to, answer, via: this.client.uplink.parent });
  }
}
