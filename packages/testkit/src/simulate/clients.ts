import type { Stage } from '../harness/stage.ts';
import { Caller, show, type Company, type OpenWatch } from './caller.ts';
import type { Problem } from './problem.ts';
import { isSame } from './results.ts';
import { Witness } from './witness.ts';
import type { Errand } from './workload.ts';
import type { Visit } from './world.ts';

const LOOKS_PER_TERM = 8;

/** The clients of one run, as they come and go. */
export class Clients implements Company {
  readonly witness: Witness;
  readonly watches = new Set<OpenWatch>();
  readonly versions = new Map<string, number>();
  private readonly seated: Caller[] = [];
  private readonly underWay: Promise<void>[] = [];

  constructor(
    readonly stage: Stage,
    readonly problems: Problem[],
  ) {
    this.witness = new Witness(stage.recorder);
  }

  tokenOf(seat: number): string {
    return this.at(seat).cache.token();
  }

  /** The client that had the seat closes, whatever it has in flight. */
  async seat({ name, seat, via, embed }: Visit): Promise<void> {
    const cache = await this.stage.tree.connect({ name, via, embed });
    const leaving = this.seated[seat];
    this.seated[seat] = new Caller(name, cache, this);
    if (leaving) this.underWay.push(leaving.cache.close());
  }

  start({ calls, isCalm }: Errand): void {
    const run = async (): Promise<void> => {
      for (const call of calls) await this.at(call.seat).make(call, isCalm);
    };
    this.underWay.push(run());
  }

  async finishCalls(): Promise<void> {
    await Promise.all(this.underWay);
    while (this.witness.stepsOpen > 0) await this.pause();
  }

  /** On a settled tree, only a hop or an expiry can still stand between a watch and the store. */
  async checkWatches(): Promise<void> {
    let behind: string[] = [];
    for (let look = 0; look < LOOKS_PER_TERM; look++) {
      const { db } = await this.stage.tree.snapshot();
      behind = [...this.watches].flatMap(({ id, key, latest }) => {
        const stored = db?.items.find((item) => item.key === key)?.value;
        if (latest && isSame(latest.value, stored)) return [];
        const emitted = latest ? `ended on ${show(latest.value)}` : 'never emitted';
        return `${id} of ${key} ${emitted}, but the database has ${show(stored)}`;
      });
      if (behind.length === 0) return;
      await this.pause();
    }
    for (const message of behind) this.problems.push({ check: 'watch', message });
  }

  private pause(): Promise<void> {
    return this.stage.sleep(this.stage.config.lease / LOOKS_PER_TERM);
  }

  private at(seat: number): Caller {
    return this.seated[seat] as Caller;
  }
}
