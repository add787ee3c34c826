import type { Op } from '../../model.ts';
import { count as formatCount, counted } from '../../numbers.ts';
import { button, html } from '../dom.ts';
import { formatDuration, formatTime } from '../format.ts';

const PAGE = 100;

/** The operations as a list box: arrow keys select, and only one page of rows exists at a time. */
export class OpList {
  private readonly list = html('ul', {
    class: 'ops',
    role: 'listbox',
    tabindex: 0,
    'aria-label': 'Operations',
  });
  private readonly range = html('span', { class: 'note' });
  private readonly earlier = button('Earlier', () => this.render(this.first - PAGE));
  private readonly later = button('Later', () => this.render(this.first + PAGE));
  readonly element = html(
    'div',
    {},
    html(
      'div',
      { class: 'heading' },
      html('h3', {}, 'Operations'),
      this.range,
      this.earlier,
      this.later,
    ),
    this.list,
  );
  private ops: readonly Op[] = [];
  private selected: readonly Op[] = [];
  private first = 0;

  constructor(private readonly onSelect: (op: Op) => void) {
    this.list.addEventListener('keydown', (event) => {
      const moves = {
        ArrowDown: 1,
        ArrowUp: -1,
        PageDown: 10,
        PageUp: -10,
        Home: -Infinity,
        End: Infinity,
      };
      if (!Object.hasOwn(moves, event.key)) return;
      event.preventDefault();
      this.move(moves[event.key as keyof typeof moves]);
    });
  }

  show(ops: readonly Op[], selected: readonly Op[]): void {
    [this.ops, this.selected] = [ops, selected];
    const index = Math.max(0, this.selectedIndex());
    this.render(index - (index % PAGE));
  }

  move(by: number): void {
    const index = this.selectedIndex();
    const from = index === -1 ? this.first - Math.sign(by) : index;
    const op = this.ops[Math.min(this.ops.length - 1, Math.max(0, from + by))];
    if (op) this.onSelect(op);
  }

  private selectedIndex(): number {
    return this.ops.findIndex((op) => this.selected.includes(op));
  }

  private render(first: number): void {
    const { ops, list } = this;
    this.first = first;
    const rows = ops.slice(first, first + PAGE).map((op, index) => this.rowOf(op, first + index));
    list.replaceChildren(...rows);
    const isPaged = ops.length > PAGE;
    this.range.textContent = isPaged
      ? `${formatCount(first + 1)}–${formatCount(first + rows.length)} of ${formatCount(ops.length)}`
      : counted(ops.length, 'operation');
    this.earlier.hidden = this.later.hidden = !isPaged;
    this.earlier.disabled = first === 0;
    this.later.disabled = first + PAGE >= ops.length;
    const current = rows[this.selectedIndex() - first];
    list.setAttribute('aria-activedescendant', current?.id ?? '');
    requestAnimationFrame(() => {
      const top = current?.offsetTop ?? 0;
      const isInSight = top >= list.scrollTop && top + 30 <= list.scrollTop + list.clientHeight;
      if (!isInSight) list.scrollTop = top - list.clientHeight / 2;
    });
  }

  private rowOf(op: Op, index: number): HTMLElement {
    const row = html(
      'li',
      {
        id: `op-${index}`,
        role: 'option',
        'aria-selected': String(this.selected.includes(op)),
        title: op.id,
      },
      html('span', { class: 'time' }, formatTime(op.start, 0.1)),
      html('bdi', {}, op.client),
      html(
        'span',
        {},
        html('bdi', {}, op.call),
        ' → ',
        html('bdi', { class: op.isAnswered ? undefined : 'bad' }, op.result),
      ),
      html(
        'span',
        { class: 'time' },
        op.end === undefined ? 'no end' : formatDuration(op.end - op.start),
      ),
    );
    row.addEventListener('click', () => this.onSelect(op));
    return row;
  }
}
