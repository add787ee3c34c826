import type { TreeEvent } from '@cachetree/core';
import { hasStandbys, printable } from '@cachetree/core/internal';
import type { Scenario } from './scenario.ts';
import { describeMessage, describeNotice } from './wording.ts';

/** One thing that happened. */
export interface Entry {
  /** Milliseconds since the first step. */
  readonly at: number;
  readonly kind: 'say' | 'step' | 'event' | 'message' | 'met' | 'unmet';
  readonly actor: string;
  readonly text: string;
}

const MOST_ENTRIES = 250_000;

/** The story of a run: the steps, and what the tree did about them. */
export class Transcript {
  readonly entries: Entry[] = [];
  /** The entries that did not fit. */
  omitted = 0;
  /** What the last entry sent, so that a multicast takes one line. */
  private lastSent: string | undefined;
  private isClosed = false;

  constructor(
    private readonly scenario: Scenario,
    private readonly now: () => number,
  ) {}

  add(kind: Entry['kind'], actor: string, text: string): void {
    if (this.isClosed) return;
    this.lastSent = undefined;
    if (this.entries.length >= MOST_ENTRIES) this.omitted++;
    else this.entries.push({ at: this.now(), kind, actor, text });
  }

  /** The story is over, although a watch may still emit while the tree settles. */
  close(): void {
    this.isClosed = true;
  }

  observe(event: TreeEvent): void {
    if (event.type === 'epoch' && hasStandbys(this.scenario.config)) {
      this.add('event', event.node, `takes over the store at v${event.position}`);
    } else if (!('message' in event)) {
      for (const text of describeNotice(event)) this.add('event', event.node, text);
    } else if (event.type === 'send' && this.scenario.show.includes(event.message.type)) {
      const what = describeMessage(event.message);
      const sent = `${event.at} ${event.node} ${what}`;
      const earlier = sent === this.lastSent && this.omitted === 0 ? this.entries.pop() : undefined;
      const text = earlier ? `${earlier.text}, ${event.peer}` : `sends ${what} to ${event.peer}`;
      this.add('message', event.node, text);
      this.lastSent = sent;
    }
  }
}

type Palette = Record<'bold' | 'dim' | 'green' | 'red' | 'plain', (text: string) => string>;

const NO_COLOUR: Palette = { bold: String, dim: String, green: String, red: String, plain: String };
const STYLES = {
  step: ['>', 'plain'],
  event: [' ', 'plain'],
  message: [' ', 'dim'],
  met: ['+', 'green'],
  unmet: ['!', 'red'],
} as const;

export function transcriptLines(
  { title, description }: Scenario,
  { entries, omitted }: Transcript,
  palette: Partial<Palette> = {},
): string[] {
  const colour = { ...NO_COLOUR, ...palette };
  const actorWidth = entries.reduce((width, { actor }) => Math.max(width, actor.length), 0);
  const rows = entries.flatMap(({ at, kind, actor, text }, index) => {
    if (kind === 'say') return [...(index > 0 ? [''] : []), ...linesOf(text).map(colour.bold)];
    const [mark, tint] = STYLES[kind];
    const time = `${(at / 1000).toFixed(3)}s`.padStart(9);
    return `${colour.dim(time)} ${colour[tint](`${mark} ${actor.padEnd(actorWidth)}  ${printable(text)}`)}`;
  });
  return [
    ...linesOf(title).map(colour.bold),
    ...(description ? ['', ...linesOf(description)] : []),
    '',
    ...rows,
    ...(omitted > 0 ? [`... and ${omitted} more lines`] : []),
  ];
}

function linesOf(text: string): string[] {
  return text.trimEnd().split('\n').map(printable);
}
