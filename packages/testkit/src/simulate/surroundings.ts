import type { BranchCounter } from './branches.ts';
import type { Copies } from './copies.ts';
import type { FlakyStore } from './flaky-store.ts';
import type { KeptValues } from './kept-values.ts';
import type { Problem } from './problem.ts';
import type { Table } from './table.ts';

/** What a run has besides its tree. */
export interface Surroundings {
  readonly store: FlakyStore;
  readonly copies: Copies;
  readonly kept: KeptValues;
  readonly table: Table;
  readonly counter: BranchCounter;
  /** What the checker cannot see is added to these. */
  readonly problems: Problem[];
}
