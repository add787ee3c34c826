import type { NumberedLine } from './lines.ts';

/** The ids of cachetree's guarantees, and `linearizable` for the search by values. */
export type Guarantee =
  | 'convergence'
  | 'integrity'
  | 'session'
  | 'same-cache'
  | 'critical-read'
  | 'critical-write'
  | 'staleness'
  | 'exactly-once'
  | 'progress'
  | 'source'
  | 'linearizable';

export interface Violation {
  guarantee: Guarantee;
  key: string;
  /** The clients and tree nodes in `lines`. */
  nodes: string[];
  /** One line of plain language, with control characters escaped. */
  message: string;
  /** The lines that prove it, in file order. A state line keeps only the entry for `key`. */
  lines: NumberedLine[];
}

export interface GuaranteeResult {
  guarantee: Guarantee;
  status: 'passed' | 'violated' | 'not judged';
  /** Why it was not judged. */
  reason?: string;
  /** How many operations were judged (for `convergence`, how many entries). */
  judged: number;
  /** How many violations were found, listed or not. */
  violations: number;
}

export interface Report {
  verdict: 'pass' | 'fail' | 'undecided';
  guarantees: GuaranteeResult[];
  /** The first `maxViolations` of each guarantee. */
  violations: Violation[];
}

export interface ReportOptions {
  /** How many violations of each guarantee to list. Default: 10. */
  maxViolations?: number;
}
