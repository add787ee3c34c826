import type { HistoryLine } from './lines.ts';
import type { Guarantee, GuaranteeResult, Report, ReportOptions, Violation } from './report.ts';
import { printable } from './text.ts';

export interface Numbered<Line extends HistoryLine = HistoryLine> {
  readonly line: Line;
  readonly number: number;
}

export function* numbered(lines: Iterable<HistoryLine>): Generator<Numbered, void> {
  let count = 0;
  for (const line of lines) {
    count++;
    yield { line, number: line.line ?? count };
  }
}

export type Proof = readonly (Numbered | undefined)[];

/** Collects what one check finds. */
export class Findings {
  judged = 0;
  readonly listed: Violation[] = [];
  private total = 0;
  private lacking: string | undefined;
  private readonly maxListed: number;

  constructor(
    private readonly guarantee: Guarantee,
    options: ReportOptions,
  ) {
    this.maxListed = options.maxViolations ?? 10;
  }

  /** Whether the next violation will be listed, and not only counted. */
  get isListing(): boolean {
    return this.total < this.maxListed;
  }

  /** Rules out a pass. Violations still count: part of a history can prove one. */
  cannotJudge(reason: string): void {
    this.lacking ??= reason;
  }

  violation(key: string, message: string, proof: Proof): void {
    if (++this.total > this.maxListed) return;
    const byNumber = new Map(proof.flatMap((part) => (part ? [[part.number, part.line]] : [])));
    const lines = [...byNumber]
      .sort(([a], [b]) => a - b)
      .map(([number, line]) => ({ ...narrowTo(key, line), line: number }));
    const nodes = [...new Set(lines.flatMap(nodesOf))];
    this.listed.push({ guarantee: this.guarantee, key, nodes, message: printable(message), lines });
  }

  result(): GuaranteeResult {
    const counts = { judged: this.judged, violations: this.total };
    const { guarantee, lacking } = this;
    if (this.total > 0) return { guarantee, status: 'violated', ...counts };
    if (lacking === undefined) return { guarantee, status: 'passed', ...counts };
    return { guarantee, status: 'not judged', reason: printable(lacking), ...counts };
  }
}

export function reportOf(findings: readonly Findings[]): Report {
  const guarantees = findings.map((found) => found.result());
  const failed = guarantees.some(({ status }) => status === 'violated');
  const passed = guarantees.some(({ status, judged }) => status === 'passed' && judged > 0);
  return {
    verdict: failed ? 'fail' : passed ? 'pass' : 'undecided',
    guarantees,
    violations: findings.flatMap((found) => found.listed),
  };
}

function narrowTo(key: string, line: HistoryLine): HistoryLine {
  if (line.type !== 'state') return line;
  return { ...line, entries: line.entries.filter((entry) => entry.key === key) };
}

function nodesOf(line: HistoryLine): string[] {
  if (line.type === 'op') return line.via === undefined ? [line.client] : [line.client, line.via];
  if (line.type === 'load') return [line.client];
  if (line.type === 'state') return [line.node];
  return line.type === 'commit' ? ['db'] : [];
}
