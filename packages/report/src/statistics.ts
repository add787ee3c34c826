import type { OpLine } from '@cachetree/checker';
import type { History } from './history.ts';
import { append, type HitBucket, type Latencies } from './model.ts';
import { quantile } from './quantile.ts';
import { isAnswered, kindOf } from './text.ts';

const BINS_PER_DECADE = 5;
const MOST_DECADES = 9;
const QUANTILES = [0.5, 0.99, 1];
const MOST_BUCKETS = 100;
const LEAST_READS_PER_BUCKET = 20;

export function latenciesOf({ ops }: History): Latencies {
  const byKind = new Map<string, OpLine[]>();
  // A watch's line spans from its subscription to an emission, which is no latency.
  for (const op of ops) if (op.watch === undefined) append(byKind, kindOf(op), op);
  const kinds = [...byKind].map(([kind, calls]) => {
    const ended = calls.flatMap(({ start, end }) => (end === undefined ? [] : [end - start]));
    return { kind, calls, sortedMs: Float64Array.from(ended).sort() };
  });

  const longestMs = Math.max(0.01, ...kinds.map(({ sortedMs }) => sortedMs.at(-1) ?? 0));
  const shortestMs = Math.min(longestMs, ...kinds.map(({ sortedMs }) => sortedMs[0] ?? Infinity));
  const top = Math.floor(Math.log10(Math.min(longestMs, Number.MAX_SAFE_INTEGER))) + 1;
  const lowest = Math.floor(Math.log10(Math.max(shortestMs, 0.001)));
  const bottom = Math.min(top - 1, Math.max(lowest, top - MOST_DECADES));
  const length = (top - bottom) * BINS_PER_DECADE;

  return {
    edgesMs: Array.from({ length: length + 1 }, (_, i) => 10 ** (bottom + i / BINS_PER_DECADE)),
    kinds: kinds
      .sort((a, b) => b.calls.length - a.calls.length)
      .map(({ kind, calls, sortedMs }) => {
        const bins = new Array<number>(length).fill(0);
        for (const ms of sortedMs) {
          const exact = Math.floor((Math.log10(ms) - bottom) * BINS_PER_DECADE);
          const bin = Math.min(length - 1, Math.max(0, exact));
          bins[bin] = (bins[bin] ?? 0) + 1;
        }
        return {
          kind,
          calls: calls.length,
          unanswered: calls.filter((op) => !isAnswered(op)).length,
          quantilesMs:
            sortedMs.length > 0 ? QUANTILES.map((share) => quantile(sortedMs, share)) : [],
          bins,
        };
      }),
  };
}

/** Answered reads that say which level had the value. */
export function sourcedReads({ ops }: History): (OpLine & Required<Pick<OpLine, 'source'>>)[] {
  return ops.filter((op): op is OpLine & Required<Pick<OpLine, 'source'>> => {
    return op.op === 'read' && op.outcome === 'ok' && !!op.source && op.watch === undefined;
  });
}

export function hitsOf(history: History): HitBucket[] {
  const reads = sourcedReads(history);
  if (reads.length === 0) return [];
  const fitting = Math.floor(reads.length / LEAST_READS_PER_BUCKET);
  const length = Math.min(MOST_BUCKETS, Math.max(fitting, 20));
  const widthMs = (history.to - history.from) / length || 1;
  const buckets = Array.from({ length }, (_, index) => {
    const from = history.from + index * widthMs;
    return { from, to: from + widthMs, l2: 0, l1: 0, db: 0 };
  });
  for (const { start, source } of reads) {
    const bucket = buckets[Math.min(length - 1, Math.floor((start - history.from) / widthMs))];
    if (bucket) bucket[source]++;
  }
  return buckets;
}
