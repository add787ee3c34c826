import { least } from 'd3-array';
import type { Box, Lettering, Pen, Point } from './pen.ts';

export interface Label extends Lettering {
  readonly text: string;
  /** Its number in the story. Of several with one number, the first to find a place shows it. */
  readonly step?: number;
  /** Higher ones choose their place first. */
  readonly priority: number;
  /** Places to try, best first. The label lies to the left (-1), across (0) or to the right (1). */
  readonly places: readonly (readonly [...Point, side: -1 | 0 | 1])[];
}

export interface Surroundings {
  readonly bounds: Box;
  /** What a label must not cover. */
  readonly obstacles: readonly Box[];
  /** What a label should cover as little of as it can. */
  readonly lines: readonly { readonly from: Point; readonly to: Point }[];
}

const HEIGHT = 16;
const BADGE_WIDTH = 19;
const MOST_TRIED = 300;

/** Writes each label at the clearest of its places that is free, or not at all. */
export function writeLabels(
  pen: Pen,
  labels: Label[],
  { bounds, obstacles, lines }: Surroundings,
): void {
  const taken = [...obstacles];
  const numbered = new Set<number | undefined>([undefined]);
  for (const label of labels.sort((a, b) => b.priority - a.priority).slice(0, MOST_TRIED)) {
    const indent = numbered.has(label.step) ? 0 : BADGE_WIDTH;
    const width = indent + pen.widthOf(label.text, label) + 4;
    const free = label.places
      .filter(([x]) => x >= bounds.x - 20 && x <= bounds.x + bounds.width + 20)
      .map(([x, y, side]): Box => {
        const wanted = x + ((side - 1) * width) / 2;
        const left = Math.max(bounds.x, Math.min(wanted, bounds.x + bounds.width - width));
        return { x: left, y: y - HEIGHT / 2, width, height: HEIGHT };
      })
      .filter((place) => place.y >= bounds.y && !taken.some((other) => intersects(place, other)));
    const box = least(free, (place) => lines.filter((line) => crosses(line, place)).length);
    if (!box) continue;
    taken.push(box);
    const y = box.y + HEIGHT / 2;
    pen.fill('paper', { ...box, y: box.y + 1, height: HEIGHT - 2 }, 0.88);
    pen.text(label.text, [box.x + indent + 2, y + 0.5], label);
    if (indent === 0) continue;
    numbered.add(label.step);
    pen.dot('ink', [box.x + 9, y], 8.5);
    const numeral = { colour: 'paper', size: 10.5, isBold: true, align: 'center' } as const;
    pen.text(String(label.step), [box.x + 9, y + 0.5], numeral);
  }
}

function intersects(a: Box, b: Box): boolean {
  return (
    a.x < b.x + b.width + 3 &&
    b.x < a.x + a.width + 3 &&
    a.y < b.y + b.height &&
    b.y < a.y + a.height
  );
}

function crosses({ from, to }: Surroundings['lines'][number], box: Box): boolean {
  const top = Math.max(box.y, Math.min(from[1], to[1]));
  const bottom = Math.min(box.y + box.height, Math.max(from[1], to[1]));
  if (top > bottom) return false;
  const slope = (to[0] - from[0]) / (to[1] - from[1]);
  const xs =
    from[1] === to[1]
      ? [from[0], to[0]]
      : [top, bottom].map((y) => from[0] + (y - from[1]) * slope);
  return Math.min(...xs) < box.x + box.width && Math.max(...xs) > box.x;
}
