import { setTimeout as sleep } from 'node:timers/promises';
import { connectClients } from '@cachetree/cli/internal';
import type { Client, ProcessArena, Workload } from '@cachetree/cli/internal';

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
    const leaving: Promise<void>[] = [];
    while (performance.now() < endAt) {
      const clients = await connectClients(this.arena, this.pace.clients, this.clientsEver + 1);
      this.clientsEver += clients.length;
      await this.callUntil(Math.min(endAt, performance.now() + CLIENT_LIFE_MS), clients);
      leaving.push(...clients.map((client) => client.close()));
    }
    await Promise.all(leaving);
  }

  private async callUntil(endAt: number, clients: readonly Client[]): Promise<void> {
    const gapMs = 1000 / this.pace.callsPerSecond;
    let dueAt = performance.now();
    for (let now = dueAt; now < endAt; now = performance.now()) {
      for (dueAt = Math.max(dueAt, now - LONGEST_BURST_MS); dueAt <= now; dueAt += gapMs) {
        const client = clients[this.calls % clients.length] as Client;
        client.make(this.workload.callAt(this.calls++)).catch((error) => this.failures.push(error));
      }
      await sleep(TICK_MS);
      if (this.failures.length > 0) throw this.failures[0];
    }
  }
}
