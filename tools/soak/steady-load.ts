import { setTimeout as sleep } from 'node:timers/promises';
import type { ProcessArena } from '@cachetree/cli/internal';
import { connectClients, type Client, type Workload } from '@cachetree/testkit/internal';

export interface Pace {
  readonly clients: number;
  readonly callsPerSecond: number;
}

const TICK_MS = 10;
/** Clients are replaced, as in a deploy. It also sends load back to caches that they had left. */
const CLIENT_LIFE_MS = 15_000;
/** Calls that fell due while this process had no CPU for longer are not made up for. */
const LONGEST_BURST_MS = 250;

/** Calls at a fixed rate, whether or not earlier ones have ended: their deadlines bound the pile. */
export class SteadyLoad {
  private calls = 0;
  private clientsEver = 0;
  private readonly failures: unknown[] = [];

  constructor(
    private readonly arena: ProcessArena,
    private readonly workload: Workload,
    private readonly pace: Pace,
  ) {}

  /** Resolves once every call has ended. */
  async keepUp(forMs: number): Promise<void> {
    const endAt = performance.now() + forMs;
    const leaving: Promise<unknown>[] = [];
    while (performance.now() < endAt) {
      const clients = await connectClients(this.arena, this.pace.clients, this.clientsEver + 1);
      this.clientsEver += clients.length;
      const calls = await this.callUntil(
        Math.min(endAt, performance.now() + CLIENT_LIFE_MS),
        clients,
      );
      // Closing would cut short a call that faults have held up for long.
      leaving.push(Promise.all(calls).then(() => Promise.all(clients.map((c) => c.close()))));
    }
    await Promise.all(leaving);
  }

  private async callUntil(endAt: number, clients: readonly Client[]): Promise<Promise<unknown>[]> {
    const calls: Promise<unknown>[] = [];
    const gapMs = 1000 / this.pace.callsPerSecond;
    let dueAt = performance.now();
    for (let now = dueAt; now < endAt; now = performance.now()) {
      for (dueAt = Math.max(dueAt, now - LONGEST_BURST_MS); dueAt <= now; dueAt += gapMs) {
        const client = clients[this.calls % clients.length] as Client;
        const call = client.make(this.workload.callAt(this.calls++));
        calls.push(call.catch((error) => this.failures.push(error)));
      }
      await sleep(TICK_MS);
      if (this.failures.length > 0) throw this.failures[0];
    }
    return calls;
  }
}
