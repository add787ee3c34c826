import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { Remote } from '../processes/remote.ts';
import { openContender, type Contender, type ContenderSpec } from './contenders.ts';
import { keyOf, productOf } from './data.ts';
import { Load, readAll, writeAll, type Mix, type Round } from './load.ts';
import type { Sightings } from './queries.ts';

const WATCHED = keyOf(0);
const POLL_MS = 10;

/** What the benchmark can ask of one of its processes. */
export class Tasks {
  private clients: Contender[] = [];
  private load: Load | undefined;

  async open(spec: ContenderSpec, count: number): Promise<void> {
    this.clients = await Promise.all(Array.from({ length: count }, () => openContender(spec)));
  }

  writeAll(keys: number): Promise<void> {
    return writeAll(this.client, keys);
  }

  readAll(keys: number): Promise<void> {
    return readAll(this.client, keys);
  }

  async plan(mix: Mix, seed: number): Promise<void> {
    this.load = new Load(this.clients, mix, seed);
  }

  round(durationMs: number): Promise<Round> {
    if (!this.load) throw new Error('there is no plan');
    return this.load.round(durationMs);
  }

  async sightings(): Promise<Sightings> {
    if (!this.client.sightings) throw new Error('this contender keeps no sightings');
    return this.client.sightings;
  }

  async serveEcho(port: number): Promise<void> {
    const { Router } = await import('zeromq');
    const router = new Router({ sendTimeout: 0, linger: 0 });
    await router.bind(`tcp://127.0.0.1:${port}`);
    void (async () => {
      for (;;) void router.send(await router.receive());
    })();
  }

  async setPrice(price: number): Promise<void> {
    await this.client.set(WATCHED, productOf(0, price));
  }

  async price(): Promise<number | undefined> {
    return (await this.client.get(WATCHED))?.price;
  }

  /** This process awaits each write, and then asks another, which holds the old value, to read. */
  async countStaleReads(reader: ContenderSpec, rounds: number): Promise<number> {
    const other = new Remote<Tasks>();
    await other.ask('open', reader, 1);
    let stale = 0;
    for (let price = 1; price <= rounds + 1; price++) {
      await this.setPrice(price);
      if ((await other.ask('price')) === price) continue;
      if (price > 1) stale++;
      while ((await other.ask('price')) !== price) await sleep(0);
    }
    await other.stop();
    return stale;
  }

  /** How long from now reads go on returning `oldPrice`. One that waits or fails is not stale. */
  async secondsStale(oldPrice: number, watchMs: number): Promise<number> {
    const startedAt = performance.now();
    let lastStaleMs = 0;
    let isFresh = false;
    for (let atMs = 0; atMs < watchMs && !isFresh; atMs = performance.now() - startedAt) {
      const calledAtMs = atMs;
      const note = (price: number | undefined): void => {
        if (price === oldPrice) lastStaleMs = Math.max(lastStaleMs, calledAtMs, 1);
        else if (price !== undefined) isFresh = true;
      };
      this.price().then(note, () => undefined);
      await sleep(POLL_MS);
    }
    return lastStaleMs / 1000;
  }

  private get client(): Contender {
    if (!this.clients[0]) throw new Error('no contender is open');
    return this.clients[0];
  }
}
