import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectOptions, WriteOptions } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import { Ledger } from '../durability/ledger.ts';
import { PATIENT, until } from '../durability/rigs.ts';
import { Registers } from './registers.ts';
import { TERM_MS, type Site } from './site.ts';

const CLIENTS: ConnectOptions[] = [{ via: 'db' }, { via: 'l2-1-1' }, { embed: true }];
const PACE_MS = 10;
/** Each rests for over two terms, or its next write would cover up an update that was lost. */
const PLAIN_REGISTERS = 500;
const CRITICAL_REGISTERS = 20;
const READS_AT_ONCE = 5;

/**
 * Steady writes and reads, straight to the owner, through both caches, and through an embedded L2.
 * Calls are patient, so that a slow machine shows in their times and not as failures.
 */
export class Load {
  readonly ledger = new Ledger();
  readonly registers = new Registers(TERM_MS);
  /** Apart from those that the ledger counts. */
  readonly failures: string[] = [];
  longestCallMs = 0;
  private longestPlainWriteMs = 0;
  private readonly lanes: { calls: number; done?: Promise<void> }[] = [];
  private isRunning = true;

  /** `condition` is put on the ledger's writes. */
  static async during(
    site: Site,
    condition: WriteOptions,
    trial: (load: Load) => Promise<void>,
  ): Promise<Load> {
    const load = new Load();
    try {
      await load.start(site, { ...PATIENT, ...condition });
      await load.carriesOn();
      await trial(load);
    } finally {
      load.isRunning = false;
    }
    await Promise.all(load.lanes.map(({ done }) => done));
    return load;
  }

  /** Resolves once every lane has ended a call that it began after this one. */
  async carriesOn(): Promise<void> {
    const targets = this.lanes.map((lane) => [lane, lane.calls + 2] as const);
    await until('all calls carry on', () =>
      targets.every(([{ calls }, target]) => calls >= target),
    );
  }

  /** The longest plain write that has ended since this was last asked. */
  takePauseMs(): number {
    const pauseMs = this.longestPlainWriteMs;
    this.longestPlainWriteMs = 0;
    return pauseMs;
  }

  private async start({ tree }: Site, options: WriteOptions): Promise<void> {
    const { ledger, registers } = this;
    const plain = (turn: number): string => `plain-${turn % PLAIN_REGISTERS}`;
    const critical = (turn: number): string => `critical-${turn % CRITICAL_REGISTERS}`;
    for (const placement of CLIENTS) {
      const cache = await tree.connect(placement);
      this.repeat(() => this.timed(ledger.write(cache, options)));
      this.repeat((turn) => {
        const keys = Array.from({ length: READS_AT_ONCE }, (_, i) =>
          plain(turn * READS_AT_ONCE + i),
        );
        return Promise.all([...keys, critical(turn)].map((key) => registers.read(cache, key)));
      });
    }
    const writer = await tree.connect({ via: 'l1-1' });
    this.repeat((turn) => this.timed(registers.write(writer, plain(turn), false)));
    this.repeat((turn) => registers.write(writer, critical(turn), true));
  }

  private async timed(write: Promise<void>): Promise<void> {
    const start = performance.now();
    await write;
    this.longestPlainWriteMs = Math.max(this.longestPlainWriteMs, performance.now() - start);
  }

  private repeat(call: (turn: number) => Promise<unknown>): void {
    const lane: Load['lanes'][number] = { calls: 0 };
    this.lanes.push(lane);
    lane.done = (async () => {
      while (this.isRunning) {
        const start = performance.now();
        await call(lane.calls).catch((error: unknown) => this.failures.push(messageOf(error)));
        this.longestCallMs = Math.max(this.longestCallMs, performance.now() - start);
        lane.calls++;
        await sleep(PACE_MS);
      }
    })();
  }
}
