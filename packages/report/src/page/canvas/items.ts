import { isFault, type Hop, type Mark, type Op, type Span } from '../../model.ts';
import { familyOf, isUpkeep } from '../families.ts';
import type { Item } from '../focus.ts';
import { formatDuration, shorten } from '../format.ts';
import { reach, type Frame } from './frame.ts';
import type { Label } from './labels.ts';
import type { Point } from './pen.ts';
import {
  arrow,
  band,
  callBar,
  cross,
  glyph,
  lostArrow,
  MARK_COLOURS,
  SPAN_COLOURS,
} from './symbols.ts';

const TRACK_HEIGHT = 7;
const LEAST_DETAILED_WIDTH = 60;
const MOST_LABEL_CHARS = 72;

export function paintSpan(frame: Frame, span: Span, isLabelled: boolean): void {
  const { kind, text } = span;
  const ys = span.lanes.flatMap((lane) => frame.y(lane) ?? []);
  const [first] = ys;
  if (first === undefined) return;
  const [left, right] = reach(frame, span);
  const width = Math.max(right - left, 2);
  const [start, middle] = [Math.max(left, frame.plot.x) + 10, left + width / 2];
  const lettering = { colour: SPAN_COLOURS[kind], size: kind === 'fence' ? 12 : 13, isBold: true };
  const height = kind === 'fence' ? 11 : 15;
  let y = first;
  let rows = [y - height / 2 - 9, y + height / 2 + 9];

  if (kind === 'silence') {
    y = first + Math.min(frame.laneHeight * 0.42, 26);
    band(frame.pen, kind, { x: left, y, width, height: 0 });
    rows = [y];
  } else if (kind === 'link') {
    y = Math.min(...ys);
    band(frame.pen, kind, { x: left, y, width, height: Math.max(...ys) - y });
    rows = [y + 16, Math.max(...ys) - 16];
  } else {
    for (const lane of ys) band(frame.pen, kind, { x: left, y: lane - height / 2, width, height });
    if (kind === 'crash') for (const lane of ys) cross(frame.pen, [left, lane], 7);
  }
  frame.targets.push({ from: [left, y], to: [right, y], item: span });

  if (!isLabelled) return;
  const along = (isFault(span) ? [0, 0.1, 0.2, 0.4] : [0.4, 0.2, 0.6, 0]).map(
    (share) => start + share * width,
  );
  const places = rows.flatMap((row) => [
    ...along.map((x) => [x, row, 1] as const),
    [middle, row, 0] as const,
  ]);
  const words = kind === 'silence' ? `${text} ${formatDuration(span.to - span.from)}` : text;
  label(frame, span, { text: words, ...lettering, priority: kind === 'fence' ? 4 : 8, places });
}

export function paintOp(frame: Frame, op: Op, isLabelled: boolean): void {
  const { pen, plot } = frame;
  const lane = frame.y(op.client);
  if (lane === undefined) return;
  const y = lane + (frame.tracks.get(op) ?? 0) * TRACK_HEIGHT;
  const [left, right] = reach(frame, {
    from: op.start,
    to: op.end ?? op.start + frame.scene.stepMs,
  });
  // A call that never ended may take effect at any later time.
  if (op.end === undefined)
    pen.line({ colour: 'fault', dash: [2, 4] }, [Math.max(right, 0), y], [plot.x + plot.width, y]);
  if (right < plot.x) return;
  const isLit = frame.focus?.items.has(op) ?? false;
  const height = isLit ? 8 : 5;
  callBar(
    pen,
    { x: left, y: y - height / 2, width: Math.max(right - left - 1, 2), height },
    op.isAnswered,
  );
  frame.targets.push({ from: [left, y], to: [right, y], item: op });
  if (!isLabelled) return;
  const places = [y + 14, y - 14].flatMap((row) => [
    [left, row, 1] as const,
    [right, row, -1] as const,
  ]);
  const text = `${op.call} → ${op.result}`;
  label(frame, op, { text, size: isLit ? 13 : 12, isBold: isLit, priority: 5, places });
}

export function paintHop(frame: Frame, hop: Hop, isLabelled: boolean): void {
  const [fromY, toY] = [frame.y(hop.from), frame.y(hop.to)];
  if (fromY === undefined || toY === undefined) return;
  const family = familyOf(hop);
  const isLost = hop.received === undefined;
  const isLit = frame.focus?.items.has(hop);
  const stroke = { ...family, width: family.width * (isLit ? 1.2 : 0.9) };
  const short = Math.sign(toY - fromY) * (isLost ? 18 : 2);
  const from: Point = [frame.x(hop.sent), fromY];
  const to: Point = [frame.x(hop.received ?? hop.sent + frame.scene.stepMs), toY - short];
  (isLost ? lostArrow : arrow)(frame.pen, stroke, from, to);
  frame.targets.push({ from, to, item: hop });
  if (!isLabelled || (isLit === false && isUpkeep(hop))) return;

  // Beside the arrow and halfway between two lanes, from the sender on.
  const lanesCrossed = Math.round(Math.abs(toY - fromY) / frame.laneHeight);
  const places = Array.from({ length: Math.min(lanesCrossed, 5) }).flatMap((_, index) => {
    const y = fromY + ((index + 0.5) / lanesCrossed) * (toY - fromY);
    const slope = (to[0] - from[0]) / (to[1] - fromY);
    const [x, gap] = [from[0] + (y - fromY) * slope, 3 + Math.min(8 * Math.abs(slope), 12)];
    return [[x + gap, y, 1] as const, [x - gap, y, -1] as const];
  });
  const text = [hop.type, hop.detail, isLost && 'lost'].filter(Boolean).join(' ');
  label(frame, hop, { text, colour: family.colour, priority: isLost ? 3 : 2, places });
}

export function paintMark(frame: Frame, mark: Mark, isLabelled: boolean): void {
  const { kind, lane, peer, at, text } = mark;
  const own = frame.y(lane);
  if (own === undefined) return;
  const x = frame.x(at);
  // A lease runs out at its holder, which leaves room for the commit of the same instant.
  const y = (kind === 'lease' && frame.y(peer ?? lane)) || own;
  if (y !== own) frame.pen.line({ colour: 'ink', dash: [2, 3] }, [x, own], [x, y]);
  glyph(frame.pen, kind, [x, y]);
  frame.targets.push({ from: [x, y], to: [x, y], item: mark });
  const isMinor = kind === 'link';
  if (!isMinor) frame.obstacles.push({ x: x - 4, y: y - 6, width: 8, height: 12 });
  if (!isLabelled) return;
  const sides = kind === 'lease' ? ([-1, 1] as const) : ([0, 1, -1] as const);
  const rises = isMinor ? [-16, 16] : [-18, 18];
  const places = rises.flatMap((rise) =>
    sides.map((side) => [x + 6 * side, y + rise, side] as const),
  );
  const lettering = { colour: MARK_COLOURS[kind], size: isMinor ? 11 : 13, isBold: !isMinor };
  label(frame, mark, { text, ...lettering, priority: isMinor ? 1 : 9, places });
}

/** The selection's labels come before all others, and first of those one for each step. */
function label(frame: Frame, item: Item, words: Omit<Label, 'step'>): void {
  const { focus } = frame;
  const isLit = focus?.items.has(item) ?? true;
  // Seen from afar, the selection's details would bury all else.
  const isTiny =
    focus &&
    focus.to > focus.from &&
    frame.x(focus.to) - frame.x(focus.from) < LEAST_DETAILED_WIDTH;
  if (isLit && isTiny && !('call' in item)) return;
  const step = frame.steps.get(item);
  const leadsStep = step !== undefined && !frame.labels.some((other) => other.step === step);
  const priority = words.priority + (isLit ? 10 : 0) + (leadsStep ? 10 : 0);
  const isFaded = !isLit && words.colour !== 'fault';
  const faded = isFaded ? ({ colour: 'muted', isBold: false, size: 11.5 } as const) : {};
  frame.labels.push({
    ...words,
    ...faded,
    text: shorten(words.text, MOST_LABEL_CHARS),
    step,
    priority,
  });
}
