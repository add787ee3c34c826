/*
 * What the command line hands to the page. Times are the history's milliseconds. Every string is
 * already printable. This file imports nothing, because both Node.js and the browser read it.
 */

export const DATA_ELEMENT_ID = 'report-data';

export interface ReportData {
  readonly title: string;
  readonly facts: readonly string[];
  readonly command: string;
  readonly verdict: 'pass' | 'fail' | 'undecided';
  readonly guarantees: readonly Judgement[];
  readonly violations: readonly Proof[];
  /** Failures that are not the checker's, such as a scenario's unmet expectations. */
  readonly problems: readonly string[];
  readonly diagram: Diagram;
  readonly tree: TreeSummary;
  readonly latencies: Latencies;
  readonly hits: readonly HitBucket[];
}

export interface Judgement {
  readonly guarantee: string;
  readonly status: 'passed' | 'violated' | 'not judged';
  readonly reason?: string;
  readonly judged: number;
  readonly violations: number;
}

export interface Proof {
  readonly guarantee: string;
  readonly message: string;
  readonly ops: readonly string[];
  readonly versions: readonly number[];
  /** When the outside transactions among its lines ended. */
  readonly transactions: readonly number[];
  readonly lines: readonly string[];
}

export interface Interval {
  readonly from: number;
  readonly to: number;
}

export interface Diagram extends Interval {
  readonly lanes: readonly Lane[];
  /** In the order of their starts. */
  readonly ops: readonly Op[];
  /** In the order of sending. */
  readonly hops: readonly Hop[];
  readonly spans: readonly Span[];
  readonly marks: readonly Mark[];
  readonly omissions: readonly Omission[];
  /** What the diagram leaves out, in words. */
  readonly caveats: readonly string[];
}

/** `cache` is a node of unknown level: a history does not record the tree's shape. */
export type Level = 'db' | 'l1' | 'l2' | 'cache' | 'client';

export interface Lane {
  readonly id: string;
  readonly level: Level;
}

export interface Op {
  readonly id: string;
  readonly client: string;
  /** For example `critical write`. */
  readonly kind: string;
  /** For an invalidation, what it covers, in words. So too on its messages, fences and commit. */
  readonly key: string;
  /** What was asked and what came of it, for example `write price = 12` and `ok v7`. */
  readonly call: string;
  readonly result: string;
  readonly isAnswered: boolean;
  readonly start: number;
  /** Missing if the call never ended. */
  readonly end?: number;
  readonly via?: string;
  /** Indexes into `hops`. */
  readonly path: readonly number[];
}

/** One message on one link. */
export interface Hop {
  readonly type: string;
  readonly from: string;
  readonly to: string;
  readonly sent: number;
  /** Missing if it was lost. */
  readonly received?: number;
  readonly key?: string;
  /** A version, an outcome or a reason. */
  readonly detail?: string;
}

interface Annotation {
  readonly text: string;
  readonly key?: string;
  /** The operation that it belongs to. */
  readonly op?: string;
}

export interface Span extends Interval, Annotation {
  /** `silence`: a parent waits out a child's lease. `link`: a fault between two lanes. */
  readonly kind: 'fence' | 'silence' | 'crash' | 'node' | 'link';
  readonly lanes: readonly string[];
  /** A fence for an invalidation. */
  readonly isOnScopes?: boolean;
}

export interface Mark extends Annotation {
  /** `invalidation`: the commit of one. `sql`: an outside transaction has committed. */
  readonly kind: 'commit' | 'invalidation' | 'sql' | 'lease' | 'timeout' | 'link';
  readonly lane: string;
  /** The other end of the link or lease. */
  readonly peer?: string;
  readonly at: number;
  readonly version?: number;
}

export interface Omission extends Interval {
  readonly of: 'messages' | 'operations';
}

export interface TreeSummary {
  readonly nodes: readonly NodeSummary[];
  /** Answered reads by the level that had the value. */
  readonly reads: Readonly<Record<'l2' | 'l1' | 'db', number>>;
  /** The nodes that `holdings` has a cell for, the database first. */
  readonly holders: readonly string[];
  readonly holdings: readonly Holding[];
  readonly keyCount: number;
}

export interface NodeSummary extends Lane {
  readonly parent?: string;
  /** The reads for which this node had the value. */
  readonly reads: number;
  /** Missing if the history has no final state for the node. */
  readonly end?: { readonly entries: number; readonly differing: number };
}

export interface Holding {
  readonly key: string;
  /** `null` where a cache does not hold the key. */
  readonly cells: readonly ({ readonly text: string; readonly differs: boolean } | null)[];
}

export interface Latencies {
  /** Bin `i` counts calls from `edgesMs[i]` to `edgesMs[i + 1]`; the first also any faster. */
  readonly edgesMs: readonly number[];
  readonly kinds: readonly Latency[];
}

export interface Latency {
  readonly kind: string;
  readonly calls: number;
  readonly unanswered: number;
  /** The median, the 99th percentile and the longest of the calls that ended. */
  readonly quantilesMs: readonly number[];
  readonly bins: readonly number[];
}

export interface HitBucket extends Interval {
  l2: number;
  l1: number;
  db: number;
}

export function isFault({ kind }: Span): boolean {
  return kind !== 'fence' && kind !== 'silence';
}

export function overlaps(a: Interval, b: Interval): boolean {
  return a.from <= b.to && b.from <= a.to;
}

export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** A guarantee that had no occasion passes, which is no evidence, so it is not shown as a pass. */
export function standingOf({
  status,
  judged,
}: Judgement): Judgement['status'] | 'nothing to judge' {
  return status === 'passed' && judged === 0 ? 'nothing to judge' : status;
}
