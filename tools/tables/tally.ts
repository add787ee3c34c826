/** A plain read, one after `sync()`, and a critical one. */
export const KINDS = ['plain', 'synced', 'critical'] as const;

export type Kind = (typeof KINDS)[number];

export interface Counts {
  reads: number;
  /** Of a row that had changed, and answered with no loader of the call's own. */
  cached: number;
  unavailable: number;
  behind: number;
  example?: string;
}

export type Tally = Record<Kind, Counts>;

export function emptyTally(): Tally {
  const none = (): Counts => ({ reads: 0, cached: 0, unavailable: 0, behind: 0 });
  return { plain: none(), synced: none(), critical: none() };
}

export function sumOf(tallies: readonly Tally[]): Tally {
  const sum = emptyTally();
  for (const tally of tallies) {
    for (const kind of KINDS) {
      for (const count of ['reads', 'cached', 'unavailable', 'behind'] as const) {
        sum[kind][count] += tally[kind][count];
      }
      sum[kind].example ??= tally[kind].example;
    }
  }
  return sum;
}
