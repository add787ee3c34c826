import { overlaps, type Diagram, type Interval, type Op, type Proof } from '../../model.ts';
import { counted } from '../../numbers.ts';
import { tracksOf } from '../canvas/frame.ts';
import { legendOf } from '../canvas/legend.ts';
import type { Painted } from '../canvas/paint.ts';
import { Viewport } from '../canvas/viewport.ts';
import { controlsOf } from './controls.ts';
import { html, note, section } from '../dom.ts';
import { isHeartbeat } from '../families.ts';
import { extentOf, focusOn, mostEventful, type Focus, type Item } from '../focus.ts';
import { formatDuration, formatTime } from '../format.ts';
import { OpList } from './op-list.ts';
import { filtered, sceneOf, stepOf, type Filters } from '../scene.ts';
import { storyOf, type StoryStep } from './story.ts';

/** With more than this of others' traffic in view, a selection opens on its own. */
const MOST_BYSTANDERS = 40;
const NO_FILTER = { key: '', client: '', selectionOnly: false };

/** The space-time diagram with its controls, the list of operations and the selection's story. */
export class Explorer {
  readonly element: HTMLElement;
  private readonly stepMs: number;
  private readonly viewport: Viewport;
  private readonly controls: ReturnType<typeof controlsOf>;
  private readonly list = new OpList((op) => this.open(focusOn(this.diagram, [op])));
  private readonly legend = html('ul', { class: 'legend', 'aria-label': 'Legend' });
  private readonly status = html('p', { id: 'diagram-status', class: 'note' });
  private readonly hint = html('p', { class: 'hint' });
  private readonly story = html('div', { id: 'story', 'aria-live': 'polite' });
  private filters: Filters = { ...NO_FILTER, heartbeats: false, trueTime: false };
  private focus: Focus | undefined;
  private proof: Proof | undefined;
  private lanesLeftOut = 0;

  constructor(private readonly diagram: Diagram) {
    this.stepMs = stepOf(diagram);
    const viewport = (this.viewport = new Viewport({
      picked: (item) => this.pick(item),
      hovered: (item) => {
        this.hint.textContent = item ? describe(item) : '';
        viewport.canvas.classList.toggle('pointing', item !== undefined);
      },
      painted: (window, result) => this.report(window, result),
    }));
    this.controls = controlsOf(diagram, {
      filter: (change) => this.filter(change),
      zoomBy: (factor) => viewport.zoomBy(factor),
      showAll: () => this.goTo(diagram),
      goTo: ({ from, to }) =>
        this.goTo({ from: from - 20 * this.stepMs, to: to + 20 * this.stepMs }),
    });
    viewport.canvas.addEventListener('keydown', (event) => this.obey(event));
    const keys =
      'Drag or ← → to pan. Wheel or + − to zoom, 0 for the whole run. Click or ↑ ↓ to select, Esc to clear.';
    this.element = section(
      'diagram',
      'What happened',
      ...diagram.caveats.map((text) => html('p', { class: 'caveat' }, text)),
      this.controls.element,
      html('figure', {}, html('div', { class: 'plot' }, viewport.canvas, this.hint), this.legend),
      html(
        'div',
        { class: 'under' },
        this.status,
        html('p', { id: 'diagram-keys', class: 'note' }, keys),
      ),
      html('div', { class: 'columns' }, this.story, this.list.element),
    );
  }

  openFirstView(proof: Proof | undefined): void {
    if (proof) return this.openProof(proof);
    const op = mostEventful(this.diagram);
    if (!op) return this.goTo(this.diagram);
    const focus = focusOn(this.diagram, [op]);
    const calls = extentOf(this.diagram.ops.flatMap(({ start, end }) => [start, end ?? start]));
    const everything = extentOf([calls.from, calls.to, focus.to]);

    if (this.bystanders(focus, everything) > MOST_BYSTANDERS) this.open(focus);
    else this.update(everything, focus);
  }

  openProof(proof: Proof): void {
    const ops = this.diagram.ops.filter(({ id }) => proof.ops.includes(id));
    const focus = focusOn(this.diagram, ops, proof);
    this.filters = { ...this.filters, ...NO_FILTER };
    if (focus.items.size > 0) this.open(focus, proof);
    else this.update(this.diagram, undefined, proof);
  }

  goTo(window: Interval): void {
    this.filters.selectionOnly = false;
    this.update(window, this.focus, this.proof);
  }

  /** The theme has changed. */
  restyle(): void {
    this.legend.replaceChildren(...legendOf(this.diagram));
    this.viewport.repaint();
  }

  private open(focus: Focus, proof?: Proof): void {
    this.filters.selectionOnly = this.bystanders(focus, focus) > MOST_BYSTANDERS;
    const margin = this.filters.selectionOnly ? 0 : this.stepMs / 2;
    this.update({ from: focus.from - margin, to: focus.to + margin }, focus, proof);
  }

  private bystanders({ items }: Focus, window: Interval): number {
    const { hops, ops } = filtered(this.diagram, this.filters);
    const isOther = (item: Item, at: number): boolean =>
      at >= window.from && at <= window.to && !items.has(item);
    const messages = hops.filter((hop) => !isHeartbeat(hop) && isOther(hop, hop.sent));
    return messages.length + ops.filter((op) => isOther(op, op.start)).length;
  }

  private filter(change: Partial<Filters>): void {
    this.filters = { ...this.filters, ...change };
    const isNewSubject = change.key !== undefined || change.client !== undefined;
    if (isNewSubject) this.update(this.diagram, undefined);
    else this.update(change.selectionOnly ? this.focus : undefined, this.focus, this.proof);
  }

  /** A message selects the operation that it belongs to. The view stays where it is. */
  private pick(item: Item | undefined): void {
    const { ops, hops } = this.diagram;
    const index = item && 'sent' in item ? hops.indexOf(item) : -1;
    const id = item && 'op' in item ? item.op : undefined;
    const op = ops.find((op) => op === item || op.id === id || op.path.includes(index));
    if (op) this.update(undefined, focusOn(this.diagram, [op]));
    else if (!item && !this.filters.selectionOnly) this.update(undefined, undefined);
  }

  private obey(event: KeyboardEvent): void {
    const { viewport, list } = this;
    const action = new Map<string, () => void>([
      ['ArrowLeft', () => viewport.panBy(-0.2)],
      ['ArrowRight', () => viewport.panBy(0.2)],
      ['ArrowUp', () => list.move(-1)],
      ['ArrowDown', () => list.move(1)],
      ['+', () => viewport.zoomBy(2)],
      ['=', () => viewport.zoomBy(2)],
      ['-', () => viewport.zoomBy(0.5)],
      ['0', () => this.goTo(this.diagram)],
      ['Escape', () => this.update(undefined, undefined)],
    ]).get(event.key);
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  }

  private update(window: Interval | undefined, focus: Focus | undefined, proof?: Proof): void {
    const { diagram, filters, stepMs } = this;
    [this.focus, this.proof] = [focus, proof];
    if (!focus) filters.selectionOnly = false;
    const scene = sceneOf(diagram, filters, stepMs, focus);
    const story = focus ? storyOf(focus, stepMs) : [];
    // An operation both opens and closes its story, and carries the first number.
    const steps = new Map(
      story
        .flatMap(({ items }, index) => items.map((item) => [item, index + 1] as const))
        .reverse(),
    );
    this.lanesLeftOut = scene.lanesLeftOut;
    this.viewport.show({ scene, focus, steps, tracks: tracksOf(scene.ops) }, window);
    this.controls.reflect(filters);
    this.list.show(
      filters.selectionOnly ? filtered(diagram, filters).ops : scene.ops,
      focus?.ops ?? [],
    );
    this.story.replaceChildren(...this.tell(story));
  }

  private tell(story: readonly StoryStep[]): HTMLElement[] {
    const { focus, proof } = this;
    const [op] = focus?.ops ?? [];
    const title = proof
      ? `Violation of ${proof.guarantee}`
      : op
        ? `${op.client}’s ${op.kind}, step by step`
        : 'Nothing is selected';
    const parts: HTMLElement[] = [
      html('div', { class: 'heading' }, html('h3', {}, title), !proof && op && note(op.id)),
    ];
    if (proof) parts.push(html('p', { class: 'bad' }, proof.message));
    if (!focus)
      return proof
        ? parts
        : [...parts, note('Select an operation to light up its path and read its story.')];
    const steps = story.map(({ at, text }) =>
      html(
        'li',
        {},
        html('span', {}, text),
        html(
          'span',
          { class: 'time' },
          `+${formatTime(Math.max(0, at - focus.from), this.stepMs / 5)}`,
        ),
      ),
    );
    const isPartial = this.diagram.omissions.some(
      (gap) => gap.of === 'messages' && overlaps(gap, focus),
    );
    return [
      ...parts,
      html('ol', {}, ...steps),
      ...(isPartial
        ? [note('Messages from part of this time were left out, so steps may be missing.')]
        : []),
    ];
  }

  private report({ from, to }: Interval, { messages, isCrowded }: Painted): void {
    const stepMs = (to - from) / 100;
    this.status.textContent = [
      `${formatTime(Math.max(from, this.diagram.from), stepMs)} to ${formatTime(to, stepMs)}.`,
      this.diagram.hops.length > 0 && `${counted(messages, 'message')} in view.`,
      isCrowded && 'Bars show how busy each lane is: zoom in or filter for detail.',
      this.filters.selectionOnly && 'Other traffic is hidden.',
      this.lanesLeftOut > 0 &&
        `${counted(this.lanesLeftOut, 'lane')} left out: filter or select to see them.`,
    ]
      .filter(Boolean)
      .join(' ');
  }
}

function describe(item: Item): string {
  if ('call' in item) return describeOp(item);
  if ('at' in item) return `${item.lane} at ${formatTime(item.at)}: ${item.text}`;
  if ('text' in item)
    return `${item.text}, from ${formatTime(item.from)} for ${formatDuration(item.to - item.from)}`;
  const { type, key, detail, from, to, sent, received } = item;
  const fate = received === undefined ? 'lost' : `took ${formatDuration(received - sent)}`;
  return `${[type, key, detail].filter(Boolean).join(' ')}: ${from} → ${to} at ${formatTime(sent)}, ${fate}`;
}

function describeOp({ id, call, result, start }: Op): string {
  return `${id} at ${formatTime(start)}: ${call} → ${result}`;
}
