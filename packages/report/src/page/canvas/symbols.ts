import type { Mark, Span } from '../../model.ts';
import type { Colour } from '../families.ts';
import type { Box, Pen, Point, Stroke } from './pen.ts';

// The diagram and its legend both draw with these.

export const SPAN_COLOURS: Readonly<Record<Span['kind'], Colour>> = {
  fence: 'fence',
  silence: 'ink',
  crash: 'fault',
  node: 'fault',
  link: 'fault',
};

export const MARK_COLOURS: Readonly<Record<Mark['kind'], Colour>> = {
  commit: 'commit',
  invalidation: 'commit',
  sql: 'ink',
  lease: 'ink',
  timeout: 'fault',
  link: 'muted',
};

export function arrow(pen: Pen, stroke: Stroke, from: Point, to: Point): void {
  const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
  const size = 6 + 1.4 * (stroke.width ?? 1);
  const back = (turn: number, length: number): Point => [
    to[0] - length * Math.cos(angle + turn),
    to[1] - length * Math.sin(angle + turn),
  ];
  pen.line(stroke, from, back(0, size * 0.8));
  pen.polygon(stroke.colour, to, back(0.42, size), back(-0.42, size));
}

export function lostArrow(pen: Pen, stroke: Stroke, from: Point, to: Point): void {
  pen.line(stroke, from, to);
  cross(pen, to, 4.5);
}

export function band(pen: Pen, kind: Span['kind'], box: Box): void {
  const colour = SPAN_COLOURS[kind];
  if (kind === 'silence') {
    const y = box.y + box.height / 2;
    const [left, right] = [box.x, box.x + box.width];
    pen.line({ colour }, [left, y - 4], [left, y + 4]);
    return arrow(pen, { colour, width: 1.2 }, [left, y], [right, y]);
  }
  if (kind !== 'link') pen.fill('paper', box);
  pen.fill(colour, box, kind === 'link' ? 0.05 : 0.14);
  if (kind === 'fence') pen.hatch(colour, box, 6, 0);
  if (kind === 'crash') pen.hatch(colour, box, 8, 1);
  pen.outline({ colour, dash: kind === 'node' || kind === 'link' ? [4, 3] : [] }, box);
}

export function cross(pen: Pen, [x, y]: Point, arm: number): void {
  for (const stroke of [
    { colour: 'paper', width: 6 },
    { colour: 'fault', width: 2.4 },
  ] as const) {
    pen.line(stroke, [x - arm, y - arm], [x + arm, y + arm]);
    pen.line(stroke, [x - arm, y + arm], [x + arm, y - arm]);
  }
}

export function glyph(pen: Pen, kind: Mark['kind'], [x, y]: Point): void {
  const colour = MARK_COLOURS[kind];
  if (kind === 'commit' || kind === 'invalidation') {
    pen.polygon(colour, [x, y - 7], [x + 7, y], [x, y + 7], [x - 7, y]);
    if (kind === 'invalidation') pen.dot('paper', [x, y], 2.8);
  } else if (kind === 'sql') {
    pen.fill(colour, { x: x - 5, y: y - 5, width: 10, height: 10 });
  } else if (kind === 'lease') {
    pen.polygon(colour, [x - 5, y - 7], [x + 5, y - 7], [x - 5, y + 7], [x + 5, y + 7]);
  } else if (kind === 'timeout') {
    pen.polygon(colour, [x, y - 7], [x + 7, y + 5], [x - 7, y + 5]);
  } else {
    pen.dot(colour, [x, y], 4);
    pen.dot('paper', [x, y], 2.4);
  }
}

/** A call that got no answer is hollow. */
export function callBar(pen: Pen, box: Box, isAnswered: boolean): void {
  pen.fill(isAnswered ? 'call' : 'paper', box);
  if (!isAnswered) pen.outline({ colour: 'fault', width: 1.5 }, box);
}

export function axisBreak(pen: Pen, [x, y]: Point): void {
  pen.polygon('paper', [x - 5, y + 5], [x - 1, y - 5], [x + 5, y - 5], [x + 1, y + 5]);
  pen.line({ colour: 'muted', width: 1.2 }, [x - 5, y + 5], [x - 1, y - 5]);
  pen.line({ colour: 'muted', width: 1.2 }, [x + 1, y + 5], [x + 5, y - 5]);
}
