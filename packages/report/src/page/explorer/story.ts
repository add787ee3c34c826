import type { Hop, Mark, Op, Span } from '../../model.ts';
import type { Focus, Item } from '../focus.ts';
import { formatDuration } from '../format.ts';

/** One sentence of what happened, and the items on the diagram that may carry its number. */
export interface StoryStep {
  readonly at: number;
  readonly text: string;
  readonly items: readonly Item[];
}

const HOP_WORDS = new Map([
  ['read', 'The read goes up'],
  ['write', 'The write goes up'],
  ['value', 'The value comes back'],
  ['written', 'The outcome comes back'],
  ['refused', 'The read is refused'],
  ['fence', 'The fence goes down'],
  ['ack', 'The fence is acknowledged'],
  ['attached', 'A new link brings the fence with it'],
  ['update', 'The update goes down'],
  ['invalidation', 'The invalidation goes down'],
  ['query', 'The query goes up'],
  ['page', 'The answer comes back'],
  ['lift', 'The fence is lifted, with no commit'],
]);
/** Messages of one type make one step, unless this many usual delays lie between them. */
const STEPS_APART = 20;

export function storyOf(focus: Focus, stepMs: number): StoryStep[] {
  const { ops, hops, marks, spans } = focus;
  const waves: Hop[][] = [];
  for (const hop of hops.toSorted((a, b) => a.sent - b.sent)) {
    const wave = waves.findLast(([first]) => first?.type === hop.type && first.key === hop.key);
    const last = wave?.at(-1);
    const follows = last && hop.sent - (last.received ?? last.sent) <= STEPS_APART * stepMs;
    if (wave && follows) wave.push(hop);
    else waves.push([hop]);
  }
  // The order of these lists settles ties: a commit comes before the messages that it causes.
  const steps = [
    ...ops.map((op) => ({ at: op.start, items: [op], text: callWords(op, ops.length > 1) })),
    ...marks
      .filter(({ kind, peer }) => kind !== 'link' || peer === undefined || !waited(focus))
      .map(markStep),
    ...waves.flatMap(waveStep),
    ...spans.flatMap((span) => spanStep(span, focus)),
  ].sort((a, b) => microseconds(a.at) - microseconds(b.at));
  const [only] = ops;
  if (!only || ops.length > 1) return steps;
  const ending = { at: only.end ?? focus.to, items: [only], text: endWords(only) };
  return steps.toSpliced(steps.findLastIndex(({ at }) => at <= ending.at + 0.001) + 1, 0, ending);
}

/** Where a lease was waited out, that is the story, and links that came and went are detail. */
function waited({ marks }: Focus): boolean {
  return marks.some(({ kind }) => kind === 'lease');
}

/** Finer than this, a history's times only keep its own lines in order. */
function microseconds(ms: number): number {
  return Math.round(ms * 1000);
}

function callWords(op: Op, withResult: boolean): string {
  const call = `${op.client} calls ${op.call}`;
  return withResult ? `${call} (id ${op.id}). ${endWords(op)}` : `${call}.`;
}

function endWords({ client, result, start, end, via }: Op): string {
  if (end === undefined) return `${client} never learns the outcome.`;
  const through = via === undefined ? '' : ` through ${via}`;
  return `${client} gets “${result}”${through} after ${formatDuration(end - start)}.`;
}

function markStep(mark: Mark): StoryStep {
  const { kind, lane, at, text } = mark;
  if (kind === 'sql') return { at, items: [mark], text: `${text}.` };
  if (kind === 'commit' || kind === 'invalidation')
    return { at, items: [mark], text: text.replace('commit', `${lane} commits`) + '.' };
  const words = kind === 'lease' ? `${text}, so ${lane} stops waiting for it` : `${lane} ${text}`;
  return { at, items: [mark], text: `${words}.` };
}

function spanStep(span: Span, focus: Focus): StoryStep[] {
  const { kind, lanes, from, to, text } = span;
  if (kind === 'fence') return [];
  const lasting = formatDuration(to - from);
  if (kind === 'silence') {
    // It reads best after the last of the burst that the silent child failed to join.
    const burst = focus.hops.filter(({ sent }) => sent >= from && sent < from + (to - from) / 20);
    const at = burst.reduce((last, hop) => Math.max(last, hop.received ?? hop.sent), from);
    const words = `${lanes[1]} is silent. The old value may still be served there or below, so ${lanes[0]} waits ${lasting}.`;
    return [{ at: Math.min(at + 0.002, to), items: [span], text: words }];
  }
  const hasJustBegun = from >= focus.from;
  const words = kind === 'crash' && hasJustBegun ? `${lanes.join(', ')} crashes` : text;
  const suffix = hasJustBegun ? '' : ' (since before the call)';
  return [{ at: Math.max(from, focus.from), items: [span], text: `${words}${suffix}.` }];
}

function waveStep(wave: Hop[]): StoryStep[] {
  const [first] = wave;
  if (!first) return [];
  const routes: string[][] = [];
  for (const { from, to, received } of wave) {
    const arrival = received === undefined ? `${to} (lost)` : to;
    const route = routes.find((nodes) => nodes.at(-1) === from);
    if (route) route.push(arrival);
    else routes.push([from, arrival]);
  }
  const words = HOP_WORDS.get(first.type) ?? first.type;
  const again = first.detail === 'again' ? ' again' : '';
  const text = `${words}${again}: ${routes.map((nodes) => nodes.join(' → ')).join('; ')}.`;
  return [{ at: first.sent, items: wave, text }];
}
