import { noBranches, type Branch, type Outcome, type Problem } from '@cachetree/testkit/internal';

export interface Failure {
  readonly seed: number;
  readonly problems: readonly Problem[];
  /** The command that plays this seed again. */
  readonly replay: string;
  /** The fewest faults found that still fail the first check, and the file that plays them. */
  shrunk?: { readonly from: number; readonly to: number; readonly file: string };
}

const FAILURES_KEPT = 20;

/** What the seeds add up to. The order in which they end makes no difference. */
export class Totals {
  seeds = 0;
  failed = 0;
  ops = 0;
  faults = 0;
  /** Seeds that were searched for a linearization, by the search's verdict. */
  readonly linearizable = { pass: 0, fail: 0, undecided: 0 };
  readonly branches = noBranches();
  /** Those with the lowest seeds. */
  readonly failures: Failure[] = [];

  add(seed: number, replay: string, outcome: Outcome): void {
    const { problems, branches } = outcome;
    this.seeds++;
    this.ops += outcome.ops;
    this.faults += outcome.faults;
    if (outcome.linearizable) this.linearizable[outcome.linearizable]++;
    for (const name of Object.keys(branches) as Branch[]) this.branches[name] += branches[name];
    if (problems.length === 0) return;
    this.failed++;
    this.failures.push({ seed, problems, replay });
    this.failures.sort((a, b) => a.seed - b.seed).splice(FAILURES_KEPT);
  }
}
