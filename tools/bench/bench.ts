import { median } from '@cachetree/report/internal';
import { compact, microseconds, spread } from './statistics.ts';
import type { Worker } from './worker.ts';
import type { Mix, Round } from './worker/load.ts';

export interface Settings {
  readonly rounds: number;
  readonly roundMs: number;
}

/** One contender in a race: its processes all work at once, and their speeds add up. */
export interface Entrant {
  readonly name: string;
  readonly workers: readonly Worker[];
  readonly mix: Mix;
}

export interface Medians {
  readonly opsPerSecond: number;
  readonly p50Us: number;
  /** Calls a second in each round. */
  readonly rates: readonly number[];
}

export type Reach = { readonly atLeast: number } | { readonly atMost: number };

const WARM_UP_ROUNDS = 3;
/** Where calls are quick, each round is cut up, so that contenders take turns more often. */
const SLICES_PER_ROUND = 6;

/** A slow spell of the machine hits both sides of a round, and so leaves its ratio alone. */
export function pairedRatio(ours: readonly number[], theirs: readonly number[]): number {
  return median(ours.map((rate, round) => rate / (theirs[round] as number)));
}

/** Runs races, and prints the results as Markdown on standard output. */
export class Bench {
  private readonly ratios: string[][] = [];
  private readonly leftOut: string[] = [];

  constructor(readonly settings: Settings) {}

  /** Entrants take turns round by round, so that a slow spell of the machine hits them all. */
  async race(title: string, entrants: readonly Entrant[]): Promise<Medians[]> {
    const slices = entrants.some(({ mix }) => mix.writeShare) ? 1 : SLICES_PER_ROUND;
    const [rounds, roundMs] = [this.settings.rounds * slices, this.settings.roundMs / slices];
    const results = entrants.map((): Round[] => []);
    for (const { workers, mix } of entrants) {
      await Promise.all(workers.map((worker, seed) => worker.ask('plan', mix, seed)));
    }
    for (let round = -WARM_UP_ROUNDS * slices; round < rounds; round++) {
      for (const [index, { workers }] of entrants.entries()) {
        const parts = await Promise.all(workers.map((worker) => worker.ask('round', roundMs)));
        if (round >= 0) results[index]?.push(combine(parts));
      }
    }
    const column = (own: Round[], field: keyof Round): number[] => own.map((r) => r[field]);
    this.table(
      title,
      ['Contender', 'Calls/s', 'p50', 'p99'],
      results.map((own, index) => [
        entrants[index]?.name ?? '',
        spread(column(own, 'opsPerSecond')),
        microseconds(median(column(own, 'p50Us'))),
        microseconds(median(column(own, 'p99Us'))),
      ]),
    );
    return results.map((own) => ({
      opsPerSecond: median(column(own, 'opsPerSecond')),
      p50Us: median(column(own, 'p50Us')),
      rates: column(own, 'opsPerSecond'),
    }));
  }

  /** A ratio of speeds, if both contenders ran. */
  compare(name: string, ours?: Medians, theirs?: Medians, reach?: Reach): void {
    if (ours && theirs) this.ratio(name, pairedRatio(ours.rates, theirs.rates), reach);
    else this.leaveOut(name);
  }

  ratio(name: string, value: number, reach?: Reach): void {
    if (!reach) return void this.ratios.push([name, compact(value), '', '']);
    const [aim, isMet] =
      'atLeast' in reach
        ? [`≥ ${reach.atLeast}`, value >= reach.atLeast]
        : [`≤ ${reach.atMost}`, value <= reach.atMost];
    this.ratios.push([name, compact(value), aim, isMet ? 'met' : '**missed**']);
  }

  leaveOut(name: string): void {
    this.leftOut.push(name);
  }

  table(title: string, head: readonly string[], rows: readonly (readonly string[])[]): void {
    const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
    console.log(`### ${title}\n\n${lines.join('\n')}\n`);
  }

  summarise(): void {
    if (this.ratios.length > 0) this.table('Ratios', ['Work', 'Ratio', 'Aim', ''], this.ratios);
    if (this.leftOut.length === 0) return;
    console.log('Left out, because redis-server is not installed:\n');
    for (const name of this.leftOut) console.log(`- ${name}`);
  }
}

function combine(parts: readonly Round[]): Round {
  return {
    opsPerSecond: parts.reduce((sum, part) => sum + part.opsPerSecond, 0),
    p50Us: Math.max(...parts.map((part) => part.p50Us)),
    p99Us: Math.max(...parts.map((part) => part.p99Us)),
  };
}
