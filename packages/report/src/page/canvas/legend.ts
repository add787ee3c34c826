import type { Diagram, Mark, Span } from '../../model.ts';
import { html } from '../dom.ts';
import { FAMILIES, familyOf } from '../families.ts';
import { Pen } from './pen.ts';
import { arrow, axisBreak, band, callBar, glyph, lostArrow } from './symbols.ts';

type Entry = [name: string, draw: (pen: Pen) => void, isUsed: boolean];

const [WIDTH, HEIGHT] = [30, 16];
const BOX = { x: 1, y: 3, width: 28, height: 10 };
const BAR = { ...BOX, y: 5, height: 6 };
const [LEFT, MIDDLE, RIGHT] = [
  [0, 8],
  [15, 8],
  [30, 8],
] as const;

/** Explains each symbol that the run uses. */
export function legendOf({ ops, hops, spans, marks, omissions }: Diagram): HTMLElement[] {
  const families = new Set(hops.map(familyOf));
  const span = (name: string, kind: Span['kind']): Entry => [
    name,
    (pen) => band(pen, kind, BOX),
    spans.some((s) => s.kind === kind),
  ];
  const mark = (name: string, kind: Mark['kind']): Entry => [
    name,
    (pen) => glyph(pen, kind, MIDDLE),
    marks.some((m) => m.kind === kind),
  ];
  const entries: Entry[] = [
    ['call', (pen) => callBar(pen, BAR, true), true],
    ['unanswered call', (pen) => callBar(pen, BAR, false), ops.some((op) => !op.isAnswered)],
    ...FAMILIES.map((family): Entry => [
      family.name,
      (pen) => arrow(pen, family, LEFT, RIGHT),
      families.has(family),
    ]),
    [
      'lost',
      (pen) => lostArrow(pen, { colour: 'muted' }, LEFT, [23, 8]),
      hops.some((hop) => hop.received === undefined),
    ],
    span('fence up', 'fence'),
    span('crashed', 'crash'),
    [
      'other fault',
      (pen) => band(pen, 'node', BOX),
      spans.some(({ kind }) => kind === 'node' || kind === 'link'),
    ],
    mark('commit', 'commit'),
    mark('invalidation commits', 'invalidation'),
    mark('SQL transaction', 'sql'),
    mark('lease ends', 'lease'),
    mark('timeout', 'timeout'),
    mark('link change', 'link'),
    ['time compressed', drawIdle, true],
    ['left out', (pen) => pen.hatch('muted', BOX, 9, 1), omissions.length > 0],
  ];
  return entries
    .filter(([, , isUsed]) => isUsed)
    .map(([name, draw]) => {
      const canvas = html('canvas', { 'aria-hidden': 'true' });
      // Its colours come from the style sheet, which applies once it is in the page.
      queueMicrotask(() => draw(new Pen(canvas, WIDTH, HEIGHT)));
      return html('li', {}, canvas, name);
    });
}

function drawIdle(pen: Pen): void {
  pen.fill('idle', { x: 0, y: 0, width: WIDTH, height: HEIGHT });
  pen.line({ colour: 'muted' }, LEFT, RIGHT);
  axisBreak(pen, MIDDLE);
}
