import { performance } from 'node:perf_hooks';
import { Random } from '@cachetree/core/internal';
import { quantile } from '@cachetree/report/internal';
import type { Contender } from './contenders.ts';
import { drawIds, keyOf, productOf, type Distribution, type Product } from './data.ts';

export interface Mix {
  readonly keys: number;
  /** For each client in the process. */
  readonly inFlight: number;
  readonly writeShare?: number;
  readonly distribution?: Distribution;
  /** Time one call in this many. Reading the clock costs as much as a hit in memory. */
  readonly sampleEvery?: number;
  /** One caller that only awaits each hit and checks it, so that the loop hides nothing. */
  readonly isBare?: boolean;
}

export interface Round {
  readonly opsPerSecond: number;
  readonly p50Us: number;
  readonly p99Us: number;
}

const PLAN_LENGTH = 2 ** 19;
const LEAST_PRICE = 1_000_000;
const FILL_IN_FLIGHT = 512;

/** A closed loop: each of `inFlight` callers starts its next call when its last has ended. */
export class Load {
  private readonly keys: string[];
  private readonly values: Product[];
  private readonly ids: Uint32Array;
  private readonly isWrite: Uint8Array;
  private started = 0;

  constructor(
    private readonly clients: readonly Contender[],
    private readonly mix: Mix,
    seed: number,
  ) {
    const { keys, distribution = 'uniform', writeShare = 0 } = mix;
    const random = new Random(seed);
    this.keys = Array.from({ length: keys }, (_, id) => keyOf(id));
    this.values = writeShare > 0 ? this.keys.map((_, id) => productOf(id, LEAST_PRICE)) : [];
    this.ids = drawIds(distribution, keys, random, PLAN_LENGTH);
    this.isWrite = Uint8Array.from(this.ids, () => Number(random.chance(writeShare)));
  }

  async round(durationMs: number): Promise<Round> {
    if (this.mix.isBare) return this.bareRound(durationMs);
    const { keys, values, ids, isWrite } = this;
    const { inFlight, sampleEvery = 1 } = this.mix;
    const latenciesUs: number[] = [];
    const startedBefore = this.started;
    const startedAt = performance.now();
    let isOver = false;

    const call = async (client: Contender): Promise<void> => {
      while (!isOver) {
        const count = this.started++;
        const step = count % PLAN_LENGTH;
        const id = ids[step] as number;
        const calledAt = count % sampleEvery === 0 ? performance.now() : 0;
        if (isWrite[step])
          await client.set(keys[id] as string, repriced(values[id] as Product, count));
        else if ((await client.get(keys[id] as string))?.id !== id) throw wrongValue(id);
        if (calledAt === 0) continue;
        const now = performance.now();
        latenciesUs.push((now - calledAt) * 1000);
        isOver ||= now - startedAt >= durationMs;
      }
    };
    await Promise.all(this.clients.flatMap((c) => Array.from({ length: inFlight }, () => call(c))));
    return roundOf(this.started - startedBefore, performance.now() - startedAt, latenciesUs);
  }

  /** Its latencies are those of whole passes over the keys, for each call. */
  private async bareRound(durationMs: number): Promise<Round> {
    const { keys } = this;
    const client = this.clients[0] as Contender;
    const latenciesUs: number[] = [];
    const startedAt = performance.now();
    let now = startedAt;
    while (now - startedAt < durationMs) {
      const passStartedAt = now;
      for (let id = 0; id < keys.length; id++) {
        if ((await client.get(keys[id] as string))?.id !== id) throw wrongValue(id);
      }
      now = performance.now();
      latenciesUs.push(((now - passStartedAt) * 1000) / keys.length);
    }
    return roundOf(latenciesUs.length * keys.length, now - startedAt, latenciesUs);
  }
}

function roundOf(calls: number, tookMs: number, latenciesUs: readonly number[]): Round {
  return {
    opsPerSecond: (calls * 1000) / tookMs,
    p50Us: quantile(latenciesUs, 0.5),
    p99Us: quantile(latenciesUs, 0.99),
  };
}

/** SQLite skips a write that changes no byte, so each has a new price, of the same length. */
function repriced({ id, inStock, name }: Product, count: number): Product {
  return { id, price: LEAST_PRICE + (count % LEAST_PRICE), inStock, name };
}

export function writeAll(client: Contender, keys: number): Promise<void> {
  return forEachId(keys, (id) => client.set(keyOf(id), productOf(id)));
}

export function readAll(client: Contender, keys: number): Promise<void> {
  return forEachId(keys, async (id) => {
    if ((await client.get(keyOf(id)))?.id !== id) throw wrongValue(id);
  });
}

async function forEachId(keys: number, visit: (id: number) => Promise<unknown>): Promise<void> {
  let next = 0;
  const visitor = async (): Promise<void> => {
    while (next < keys) await visit(next++);
  };
  await Promise.all(Array.from({ length: FILL_IN_FLIGHT }, visitor));
}

function wrongValue(id: number): Error {
  return new Error(`a read of ${keyOf(id)} did not return its value`);
}
