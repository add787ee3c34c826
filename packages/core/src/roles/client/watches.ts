import { Groups } from '../../groups.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Invalidation, Reply, Update, Value } from '../../protocol/messages.ts';
import { NO_TAGS, scopesOf, type Scope } from '../../protocol/scopes.ts';
import { hashOf } from '../../values/text.ts';
import type { Act } from '../act.ts';
import type { Answer, Watcher } from '../call.ts';
import type { ClientParts } from './calls.ts';

interface Watch {
  readonly watcher: Watcher;
  /** The read that brings it in step with the present link; 0 if none is in flight. */
  readId: number;
  demandedFloor: number;
  isInStep: boolean;
  /** The version and fingerprint of the last value delivered. */
  delivered: string | undefined;
  /** Those of its present value, and none while it has no value. */
  scopes: readonly Scope[];
}

/**
 * A client's watches. Each starts with an ordinary read, which respects the floor. That reply is
 * true at its place in the link, so the updates behind it are exactly the later values. Whenever
 * updates may have been missed, the watch reads again.
 */
export class Watches {
  private readonly byKey = new Map<string, Map<Watcher, Watch>>();
  private readonly byScope = new Groups<Watch>();
  private readonly reading = new Map<number, Watch>();
  private readonly refused = new Set<Watch>();
  private count = 0;

  constructor(private readonly client: ClientParts) {}

  *add(watcher: Watcher): Generator<Act> {
    if (this.count >= LIMITS.watchesPerClient) {
      const reason = `this client has ${LIMITS.watchesPerClient} watches`;
      return yield this.deliver(watcher, { type: 'failure', code: 'OVERLOADED', reason });
    }
    const { key } = watcher;
    const watch = {
      watcher,
      readId: 0,
      demandedFloor: 0,
      isInStep: false,
      delivered: undefined,
      scopes: [],
    };
    const ofKey = this.byKey.get(key) ?? new Map<Watcher, Watch>();
    if (ofKey.size === 0) yield this.client.uplink.send({ type: 'watch', key });
    this.byKey.set(key, ofKey.set(watcher, watch));
    this.count++;
    yield this.read(watch);
  }

  *remove(watcher: Watcher): Generator<Act> {
    const { key } = watcher;
    const ofKey = this.byKey.get(key);
    const watch = ofKey?.get(watcher);
    if (!ofKey || !watch) return;
    ofKey.delete(watcher);
    this.reading.delete(watch.readId);
    this.refused.delete(watch);
    this.setScopes(watch, []);
    this.count--;
    if (ofKey.size > 0) return;
    this.byKey.delete(key);
    yield this.client.uplink.send({ type: 'unwatch', key });
  }

  resubscribe(): Act[] {
    return Array.from(this.byKey.keys(), (key) => this.client.uplink.send({ type: 'watch', key }));
  }

  *readAll(): Generator<Act> {
    for (const ofKey of this.byKey.values())
      for (const watch of ofKey.values()) yield this.read(watch);
  }

  retryRefused(): Act[] {
    return [...this.refused].map((watch) => this.read(watch));
  }

  receive(reply: Reply): Act | undefined {
    const watch = this.reading.get(reply.id);
    if (!watch) return undefined;
    this.reading.delete(reply.id);
    if (reply.type !== 'value') return void this.refused.add(watch);
    watch.isInStep = true;
    this.client.floor.observeRead(reply.position, watch.demandedFloor);
    return this.offer(watch, reply);
  }

  *apply(update: Update): Generator<Act> {
    const { key, value, version: position } = update;
    const version = value === null ? 0 : position;
    const item: Value = { ...update, type: 'value', id: 0, version, position, source: 'db' };
    for (const watch of this.byKey.get(key)?.values() ?? []) {
      if (!watch.isInStep) continue;
      this.client.floor.raise(position);
      const delivery = this.offer(watch, item);
      if (delivery) yield delivery;
    }
  }

  *invalidate({ scopes, version }: Invalidation): Generator<Act> {
    const covered = scopes.flatMap((scope) => [...this.byScope.of(scope)]);
    const keys = new Set(covered.filter((it) => it.isInStep).map(({ watcher }) => watcher.key));
    const deletion = { type: 'update', value: null, version, ttlMs: 0, tags: NO_TAGS } as const;
    for (const key of keys) yield* this.apply({ ...deletion, key, fence: 0 });
  }

  private setScopes(watch: Watch, scopes: readonly Scope[]): void {
    for (const scope of watch.scopes) this.byScope.remove(scope, watch);
    for (const scope of (watch.scopes = scopes)) this.byScope.add(scope, watch);
  }

  private read(watch: Watch): Act {
    const { uplink, floor, requestIds } = this.client;
    const { key } = watch.watcher;
    this.reading.delete(watch.readId);
    this.refused.delete(watch);
    const id = (watch.readId = ++requestIds.last);
    watch.isInStep = false;
    watch.demandedFloor = floor.position;
    this.reading.set(id, watch);
    return uplink.send({ type: 'read', id, key, critical: false, floor: floor.position });
  }

  private offer(watch: Watch, item: Value): Act | undefined {
    this.setScopes(watch, item.value === null ? [] : scopesOf(item.key, item.tags));
    // A replaced store can give one version to two values.
    const fingerprint = `${item.version} ${hashOf(item.value ?? '', 0)}`;
    if (fingerprint === watch.delivered) return undefined;
    watch.delivered = fingerprint;
    return this.deliver(watch.watcher, item);
  }

  private deliver(to: Watcher, answer: Answer): Act {
    return { type: 'deliver', to, answer, via: this.client.uplink.parent };
  }
}
