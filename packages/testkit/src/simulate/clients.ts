import type { Stage } from '../harness/stage.ts';
import type { BranchCounter } from './branches.ts';
import { Caller, type Company, type OpenWatch } from './caller.ts';
import type { Problem } from './problem.ts';
import type { Surroundings } from './surroundings.ts';
import type { Table } from './table.ts';
import { Witness } from './witness.ts';
import type { Errand } from './workload.ts';
import type { Visit } from './world.ts';

const LOOKS_PER_TERM = 8;
/** Longer than a refresh can wait for its turn with nothing to show for it. */
const LOOKS_OF_QUIET = 6;

/** The clients of one run, as they come and go. */
export class Clients implements Company {
  readonly witness: Witness;
  readonly table: Table;
  readonly counter: BranchCounter;
  readonly problems: Problem[];
  readonly watches = new Set<OpenWatch>();
  readonly versions = new Map<string, number>();
  readonly seated: Caller[] = [];
  private readonly underWay: Promise<void>[] = [];

  constructor(
    readonly stage: Stage,
    surroundings: Surroundings,
    readonly hasOptions: boolean,
  ) {
    this.witness = new Witness(stage.recorder, surroundings);
    this.counter = surroundings.counter;
    this.table = surroundings.table;
    this.problems = surroundings.problems;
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
    const { witness } = this;
    // A refresh goes on after its call has ended.
    for (let quiet = 0; witness.stepsOpen > 0 || (this.hasOptions && quiet < LOOKS_OF_QUIET);) {
      const { stepsBegun } = witness;
      await this.pause();
      quiet = witness.stepsOpen === 0 && witness.stepsBegun === stepsBegun ? quiet + 1 : 0;
    }
  }

  private pause(): Promise<void> {
    return this.stage.sleep(this.stage.config.lease / LOOKS_PER_TERM);
  }

  at(seat: number): Caller {
    return this.seated[seat] as Caller;
  }
}
