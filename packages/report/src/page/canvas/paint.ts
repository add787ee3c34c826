import { isFault, overlaps } from '../../model.ts';
import type { Colour } from '../families.ts';
import type { Item } from '../focus.ts';
import { paintBackdrop, paintLaneNames } from './backdrop.ts';
import type { Frame } from './frame.ts';
import { paintHop, paintMark, paintOp, paintSpan } from './items.ts';
import { writeLabels } from './labels.ts';

export interface Painted {
  readonly messages: number;
  /** Bars stand for messages or calls that are too many to draw. */
  readonly isCrowded: boolean;
}

/** How to draw one kind of item: each by itself, or past `most` as bars. */
interface Layer<T> {
  readonly draw: (frame: Frame, item: T, isLabelled: boolean) => void;
  readonly most: number;
  readonly colour: Colour;
  readonly placeOf: (item: T) => [lane: string | undefined, at: number];
}

const MOST_ARROWS = 2000;
const MOST_GLYPHS = 150;
/** Past this many of a kind, only the selected ones are labelled. */
const MOST_LABELLED = 120;
/** Past this many spans, only wide ones are labelled. */
const MOST_NARROW_LABELLED = 12;
const WIDE = 50;
const DIMMED = 0.45;
const COLUMN_WIDTH = 2;

export function paint(frame: Frame): Painted {
  const { pen, plot, scene, window, focus } = frame;
  const inView = (from: number, to: number): boolean => from <= window.to && to >= window.from;
  const hops = scene.hops.filter(({ sent, received }) =>
    inView(sent, received ?? sent + scene.stepMs),
  );
  const ops = scene.ops.filter(({ start, end }) => inView(start, end ?? Infinity));
  const marks = scene.marks.filter(({ at }) => inView(at, at));
  const isCrowded = Math.max(hops.length, ops.length) > MOST_ARROWS;
  const spans = scene.spans.filter(
    (span) => overlaps(span, window) && (!isCrowded || isFault(span) || focus?.items.has(span)),
  );

  pen.context.save();
  pen.context.beginPath();
  pen.context.rect(plot.x, 0, plot.width, plot.y + plot.height);
  pen.context.clip();
  paintBackdrop(frame);
  // A crash lies over the node's other faults.
  spans.sort((a, b) => Number(a.kind === 'crash') - Number(b.kind === 'crash'));
  for (const span of spans) {
    const isLit = focus?.items.has(span);
    pen.context.globalAlpha = isLit === false && !isFault(span) ? DIMMED : 1;
    const isWide = frame.x(span.to) - frame.x(span.from) >= WIDE;
    const hasRoom = isWide && (isLit || isFault(span) || spans.length <= MOST_LABELLED);
    const isRare = isFault(span) && spans.length <= MOST_NARROW_LABELLED;
    paintSpan(frame, span, hasRoom || isRare || frame.steps.has(span));
  }
  paintLayer(frame, ops, {
    draw: paintOp,
    most: MOST_ARROWS,
    colour: 'call',
    placeOf: (op) => [op.client, op.start],
  });
  paintLayer(frame, hops, {
    draw: paintHop,
    most: MOST_ARROWS,
    colour: 'call',
    placeOf: (hop) => [hop.from, hop.sent],
  });
  paintLayer(frame, marks, {
    draw: paintMark,
    most: MOST_GLYPHS,
    colour: 'commit',
    placeOf: ({ kind, lane, at }) => [kind === 'commit' ? lane : undefined, at],
  });
  const lines = frame.targets.filter(
    ({ item }) => focus?.items.has(item) ?? frame.targets.length <= MOST_LABELLED,
  );
  writeLabels(pen, frame.labels, { bounds: plot, obstacles: frame.obstacles, lines });
  pen.context.restore();
  paintLaneNames(frame);
  return { messages: hops.length, isCrowded };
}

/** The selection is drawn last, and in full however crowded the rest is. */
function paintLayer<T extends Item>(frame: Frame, items: T[], layer: Layer<T>): void {
  const { focus, pen } = frame;
  const others = items.filter((item) => !focus?.items.has(item));
  pen.context.globalAlpha = focus ? DIMMED : 1;
  if (items.length > layer.most) paintBars(frame, others, layer);
  else
    for (const item of others)
      layer.draw(frame, item, others.length <= Math.min(MOST_LABELLED, layer.most / 8));
  pen.context.globalAlpha = 1;
  for (const item of items) if (focus?.items.has(item)) layer.draw(frame, item, true);
}

/** A bar on each lane for each column of pixels, taller where more happened. */
function paintBars<T>(frame: Frame, items: T[], { colour, placeOf }: Layer<T>): void {
  const counts = new Map<string, Uint32Array>();
  const columns = Math.ceil((frame.plot.x + frame.plot.width) / COLUMN_WIDTH);
  for (const item of items) {
    const [lane, at] = placeOf(item);
    if (lane === undefined) continue;
    const row = counts.get(lane) ?? new Uint32Array(columns);
    const column = Math.floor(frame.x(at) / COLUMN_WIDTH);
    row[column] = (row[column] ?? 0) + 1;
    counts.set(lane, row);
  }
  for (const [lane, row] of counts) {
    const y = frame.y(lane);
    if (y === undefined) continue;
    row.forEach((count, column) => {
      if (count === 0) return;
      const height = Math.min(frame.laneHeight / 3, 2 + 1.5 * Math.log2(count));
      // Commits hang under the lane and the rest stands on it, so that a fault's band shows through.
      const top = colour === 'commit' ? y : y - height;
      frame.pen.fill(
        colour,
        { x: column * COLUMN_WIDTH, y: top, width: COLUMN_WIDTH, height },
        0.8,
      );
    });
  }
}
