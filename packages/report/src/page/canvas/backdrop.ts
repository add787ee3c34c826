import { ticks, tickStep } from 'd3-array';
import { overlaps, type Interval, type Level } from '../../model.ts';
import { formatDuration, formatTime, shorten } from '../format.ts';
import { reach, type Frame } from './frame.ts';
import { axisBreak } from './symbols.ts';

const LEVEL_NAMES: Readonly<Record<Level, string>> = {
  db: 'database',
  l1: 'L1 cache',
  l2: 'L2 cache',
  cache: 'cache',
  client: 'client',
};
const TICK_SPACING = 130;
const SMALL = { colour: 'muted', size: 11 } as const;

/** The time axis, the stretches that are compressed or left out, and the lanes' lines. */
export function paintBackdrop(frame: Frame): void {
  const { pen, plot, scene, window } = frame;
  const right = plot.x + plot.width;
  pen.line({ colour: 'muted' }, [plot.x, plot.y], [right, plot.y]);
  const idle = scene.axis.idle.filter((stretch) => overlaps(stretch, window));
  for (const stretch of idle) paintIdle(frame, stretch);
  paintTicks(frame, idle);
  const named = new Set<string>();
  for (const omission of scene.omissions.filter((stretch) => overlaps(stretch, window))) {
    const [from, to] = reach(frame, omission);
    pen.hatch('rule', { ...plot, x: from, width: Math.max(to - from, 2) }, 9, 1);
    if (to - from < 80 && named.has(omission.of)) continue;
    named.add(omission.of);
    const y = plot.y + (omission.of === 'messages' ? 9 : 25);
    const text = `${omission.of} left out`;
    frame.labels.push({
      ...SMALL,
      text,
      priority: 30,
      places: [[(from + to) / 2, y, 0]],
    });
  }
  for (const { id } of scene.lanes) {
    const y = frame.y(id) ?? 0;
    pen.line({ colour: 'rule', width: 1.5 }, [plot.x, y], [right, y]);
  }
}

export function paintLaneNames({ pen, plot, scene, laneHeight, y: yOf }: Frame): void {
  const hasRoom = laneHeight >= 38;
  for (const { id, level } of scene.lanes) {
    const y = yOf(id) ?? 0;
    const name = shorten(id, Math.floor((plot.x - 14) / 7.5));
    const lettering = { size: 13, isBold: level !== 'client', align: 'right' } as const;
    pen.text(name, [plot.x - 10, hasRoom ? y - 5 : y], lettering);
    if (hasRoom)
      pen.text(LEVEL_NAMES[level], [plot.x - 10, y + 9], { ...SMALL, size: 10, align: 'right' });
  }
}

function paintIdle(frame: Frame, stretch: Interval): void {
  const { pen, plot } = frame;
  const [left, right] = reach(frame, stretch);
  const [from, to] = [Math.max(left, plot.x), Math.min(right, plot.x + plot.width)];
  const box = { ...plot, x: from, width: to - from };
  if (box.width < 12) return pen.fill('muted', { ...box, height: 3 }, 0.6);
  pen.fill('idle', box);
  const middle = (from + to) / 2;
  axisBreak(pen, [middle, plot.y]);
  const text = `+${formatDuration(stretch.to - stretch.from)}`;
  if (pen.widthOf(text, SMALL) < box.width)
    pen.text(text, [middle, plot.y + plot.height - 9], { ...SMALL, align: 'center' });
}

/** Time runs evenly only between the idle stretches, so each busy one gets its own ticks. */
function paintTicks(frame: Frame, idle: readonly Interval[]): void {
  const { pen, plot, window } = frame;
  const starts = [window.from, ...idle.map(({ to }) => to)];
  let freeFrom = plot.x - 1;
  starts.forEach((from, index) => {
    const to = idle[index]?.from ?? window.to;
    if (to < from || frame.x(to) < freeFrom) return;
    const count = (frame.x(to) - frame.x(from)) / TICK_SPACING;
    const times = [...(index > 0 ? [from] : []), ...(count >= 1 ? ticks(from, to, count) : [])];
    for (const time of times) {
      const x = frame.x(time);
      const stepMs =
        count >= 1 ? tickStep(from, to, count) : (frame.timeAt(x + TICK_SPACING) - time) / 10;
      const text = formatTime(time, count >= 1 ? stepMs : Math.min(stepMs, 1));
      const width = pen.widthOf(text, SMALL);
      if (x < freeFrom || x + 4 + width > plot.x + plot.width) continue;
      pen.line({ colour: 'muted' }, [x, plot.y - 14], [x, plot.y]);
      pen.text(text, [x + 4, plot.y - 12], SMALL);
      freeFrom = x + width + 24;
    }
  });
}
