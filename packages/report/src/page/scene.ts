import { median } from 'd3-array';
import { isFault } from '../model.ts';
import type { Diagram, Hop, Lane, Mark, Omission, Op, Span } from '../model.ts';
import { isHeartbeat } from './families.ts';
import type { Focus } from './focus.ts';
import { timeAxis, type TimeAxis } from './time-axis.ts';

export interface Filters {
  key: string;
  client: string;
  heartbeats: boolean;
  trueTime: boolean;
  selectionOnly: boolean;
}

/** The part of a diagram that passes the filters, and the axis that fits it. */
export interface Scene {
  readonly lanes: readonly Lane[];
  readonly lanesLeftOut: number;
  readonly ops: readonly Op[];
  readonly hops: readonly Hop[];
  readonly spans: readonly Span[];
  readonly marks: readonly Mark[];
  readonly omissions: readonly Omission[];
  readonly axis: TimeAxis;
  /** A usual message's delay, which is also how far a lost one is drawn. */
  readonly stepMs: number;
}

type Contents = Pick<Scene, 'ops' | 'hops' | 'spans' | 'marks'>;

const MOST_LANES = 48;
const LEAST_STEP_MS = 0.001;

export function stepOf({ hops, ops }: Diagram): number {
  const delayMs = median(hops, ({ sent, received }) => (received ?? NaN) - sent || NaN);
  const callMs = median(ops, ({ start, end }) => (end ?? NaN) - start || NaN);
  return Math.max(LEAST_STEP_MS, delayMs ?? (callMs ?? 2) / 2);
}

/** A key is matched exactly if some operation has it, and otherwise as part of a key. */
export function filtered(diagram: Diagram, { key, client, heartbeats }: Filters): Contents {
  const isExact = diagram.ops.some((op) => op.key === key);
  const hasKey = (item: { key?: string }): boolean =>
    key === '' || (isExact ? item.key === key : !!item.key?.includes(key));
  const ops = diagram.ops.filter((op) => hasKey(op) && (client === '' || op.client === client));
  const isAll = key === '' && client === '';
  const ids = new Set<string | undefined>(isAll ? [] : ops.map(({ id }) => id));
  const onPaths = new Set(isAll ? [] : ops.flatMap(({ path }) => path));
  const passes = (item: { key?: string }, ...lanes: string[]): boolean =>
    hasKey(item) && (client === '' || lanes.includes(client));
  return {
    ops,
    hops: diagram.hops.filter((hop, index) =>
      isHeartbeat(hop) ? heartbeats : onPaths.has(index) || passes(hop, hop.from, hop.to),
    ),
    spans: diagram.spans.filter((span) => isFault(span) || ids.has(span.op) || passes(span)),
    marks: diagram.marks.filter((mark) => ids.has(mark.op) || passes(mark, mark.lane)),
  };
}

export function sceneOf(diagram: Diagram, filters: Filters, stepMs: number, focus?: Focus): Scene {
  const only = filters.selectionOnly ? focus : undefined;
  const { ops, hops, spans, marks } = only ?? filtered(diagram, filters);
  const omissions = only ? [] : diagram.omissions;

  const events: number[] = [];
  const used = new Set<string>();
  for (const { client, start, end } of ops) {
    events.push(start, end ?? start + stepMs);
    used.add(client);
  }
  for (const { from, to, sent, received } of hops) {
    events.push(sent, received ?? sent + stepMs);
    used.add(from).add(to);
  }
  for (const { lane, at } of marks) {
    events.push(at);
    used.add(lane);
  }
  for (const { from, to } of [...spans, ...omissions]) events.push(from, to);
  for (const span of spans) for (const lane of span.lanes) used.add(lane);

  const isUnfiltered = !only && filters.key === '' && filters.client === '';
  const urgency = ({ id }: Lane): number => (focus?.lanes.has(id) ? 2 : used.has(id) ? 1 : 0);
  const wanted = diagram.lanes.filter((lane) => isUnfiltered || urgency(lane) > 0);
  const shown = new Set(wanted.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, MOST_LANES));
  return {
    lanes: wanted.filter((lane) => shown.has(lane)),
    lanesLeftOut: wanted.length - shown.size,
    ops,
    hops,
    spans,
    marks,
    omissions,
    axis: timeAxis(events, filters.trueTime ? Infinity : stepMs),
    stepMs,
  };
}
