import type { FaultLine, HistoryLine, OpLine } from '@cachetree/checker';
import { quantile } from '@cachetree/report/internal';

export interface Latency {
  readonly count: number;
  readonly p50: number;
  readonly p99: number;
  readonly max: number;
}

export interface Statistics {
  /** A conditional write whose condition was false was answered, and counts as `ok`. */
  readonly ops: { total: number; ok: number; failed: number; unknown: number };
  /** Answered reads, by the level that had the value. */
  readonly reads: { l2: number; l1: number; db: number };
  /** Of answered calls, by kind. */
  readonly latencyMs: Readonly<Record<string, Latency>>;
  readonly faults: readonly FaultLine[];
  /** When the first call started, and how long from then until the last had ended. */
  readonly startMs: number;
  readonly durationMs: number;
}

const KINDS = ['read', 'write', 'delete', 'invalidate', 'sync'].flatMap((op) => [
  op,
  `critical ${op}`,
]);

export function statisticsOf(history: readonly HistoryLine[]): Statistics {
  const ops = { total: 0, ok: 0, failed: 0, unknown: 0 };
  const reads = { l2: 0, l1: 0, db: 0 };
  const durations = new Map(KINDS.map((kind): [string, number[]] => [kind, []]));
  const faults: FaultLine[] = [];
  let [firstMs, lastMs] = [Infinity, 0];
  for (const line of history) {
    if (line.type === 'fault') faults.push(line);
    if (line.type !== 'op') continue;
    const { start, end = start, source } = line;
    const outcome = line.outcome === 'conflict' ? 'ok' : line.outcome;
    ops.total++;
    ops[outcome]++;
    firstMs = Math.min(firstMs, start);
    lastMs = Math.max(lastMs, end);
    if (outcome !== 'ok') continue;
    if (source) reads[source]++;
    if (line.watch === undefined) durations.get(kindOf(line))?.push(end - start);
  }
  const latencies = [...durations]
    .filter(([, samples]) => samples.length > 0)
    .map(([kind, samples]) => [kind, latencyOf(samples)] as const);
  const startMs = Math.min(firstMs, lastMs);
  const durationMs = Number((lastMs - startMs).toFixed(3));
  return { ops, reads, latencyMs: Object.fromEntries(latencies), faults, startMs, durationMs };
}

function kindOf({ op, critical }: OpLine): string {
  return `${critical ? 'critical ' : ''}${op === 'cas' ? 'write' : op}`;
}

function latencyOf(samples: readonly number[]): Latency {
  const at = (share: number): number => Number(quantile(samples, share).toFixed(3));
  return { count: samples.length, p50: at(0.5), p99: at(0.99), max: at(1) };
}
