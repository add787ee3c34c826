import { isFault, overlaps } from '../model.ts';
import type { Diagram, Hop, Interval, Mark, Op, Proof, Span } from '../model.ts';

export type Item = Op | Hop | Span | Mark;

/** Some operations, with everything that they caused and that happened to them on the way. */
export interface Focus extends Interval {
  readonly ops: readonly Op[];
  readonly hops: readonly Hop[];
  readonly spans: readonly Span[];
  readonly marks: readonly Mark[];
  readonly lanes: ReadonlySet<string>;
  readonly items: ReadonlySet<Item>;
}

export function focusOn(diagram: Diagram, ops: readonly Op[], proof?: Proof): Focus {
  const ids = new Set<string | undefined>(ops.map(({ id }) => id));
  const hops = [...new Set(ops.flatMap(({ path }) => path))].flatMap((i) => diagram.hops[i] ?? []);
  const own = diagram.marks.filter(
    ({ kind, op, at, version = -1 }) =>
      ids.has(op) ||
      (kind === 'sql' ? proof?.transactions.includes(at) : proof?.versions.includes(version)),
  );
  const lanes = new Set([
    ...ops.flatMap(({ client, via }) => [client, via ?? client]),
    ...hops.flatMap(({ from, to }) => [from, to]),
    ...own.flatMap(({ lane, peer }) => [lane, peer ?? lane]),
  ]);
  const calls = extentOf(ops.flatMap(({ start, end }) => [start, end ?? start]));
  const extent = extentOf([
    ...(ops.length > 0 ? [calls.from, calls.to] : []),
    ...hops.map(({ sent, received }) => received ?? sent),
    ...own.map(({ at }) => at),
  ]);

  const duringACall = (interval: Interval): boolean =>
    ops.some(({ start, end }) => overlaps(interval, { from: start, to: end ?? extent.to }));
  const spans = diagram.spans.filter((span) => {
    if (!isFault(span)) return ids.has(span.op);
    return span.lanes.every((lane) => lanes.has(lane)) && duringACall(span);
  });
  const context = diagram.marks.filter(({ kind, op, version, lane, peer = lane, key, at }) => {
    if (
      op !== undefined ||
      version !== undefined ||
      kind === 'sql' ||
      !lanes.has(lane) ||
      !lanes.has(peer)
    )
      return false;
    const isSameKey = key === undefined || ops.some((call) => call.key === key);
    return isSameKey && duringACall({ from: at, to: at });
  });
  const marks = [...own, ...context];
  const items = new Set<Item>([...ops, ...hops, ...spans, ...marks]);
  return { ...extent, ops, hops, spans, marks, lanes, items };
}

export function extentOf(times: readonly number[]): Interval {
  return {
    from: times.reduce((a, b) => Math.min(a, b), Infinity),
    to: times.reduce((a, b) => Math.max(a, b), -Infinity),
  };
}

/** What a reader most likely came for: the first write to outwait a lease, or the slowest call. */
export function mostEventful({ ops, marks }: Diagram): Op | undefined {
  const waited = new Set(marks.filter(({ kind }) => kind === 'lease').map(({ op }) => op));
  const rank = (op: Op): number[] => [
    waited.has(op.id) && op.isAnswered ? 1 / (1 + op.start) : 0,
    Number(op.path.length > 0),
    Number(op.kind !== 'watch'),
    (op.end ?? op.start) - op.start,
  ];
  const beats = (a: number[], b: number[]): boolean =>
    (a.map((score, i) => score - (b[i] ?? 0)).find((lead) => lead !== 0) ?? 0) > 0;
  return ops.reduce((best, op) => (!best || beats(rank(op), rank(best)) ? op : best), ops[0]);
}
