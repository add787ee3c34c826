import { isFault, type Diagram, type Span } from '../../model.ts';
import { button, html } from '../dom.ts';
import { formatTime } from '../format.ts';
import type { Filters } from '../scene.ts';

export interface Commands {
  filter(change: Partial<Filters>): void;
  zoomBy(factor: number): void;
  showAll(): void;
  goTo(fault: Span): void;
}

type Switch = 'heartbeats' | 'trueTime' | 'selectionOnly';

const MOST_SUGGESTED = 500;

/** The row of controls above the diagram. `reflect` sets them to the filters in force. */
export function controlsOf(
  diagram: Diagram,
  commands: Commands,
): { element: HTMLElement; reflect(filters: Filters): void } {
  const keys = [...new Set(diagram.ops.map(({ key }) => key))].slice(0, MOST_SUGGESTED);
  const key = html('input', {
    type: 'search',
    list: 'keys',
    placeholder: 'any',
    size: 12,
    spellcheck: 'false',
  });
  key.addEventListener('input', () => commands.filter({ key: key.value, selectionOnly: false }));

  const clients = diagram.lanes.filter(({ level }) => level === 'client');
  const client = menu(
    'any',
    clients.map(({ id }) => [id, id]),
    'Client',
  );
  client.addEventListener('change', () =>
    commands.filter({ client: client.value, selectionOnly: false }),
  );

  const faults = diagram.spans.filter(isFault);
  const fault = menu(
    'Go to a fault…',
    faults.map(({ text, from }, i) => [String(i), `${formatTime(from, 1)}: ${text}`]),
    'Go to a fault',
  );
  fault.addEventListener('change', () => {
    const chosen = fault.value === '' ? undefined : faults[Number(fault.value)];
    if (chosen) commands.goTo(chosen);
  });

  const boxes = new Map<Switch, HTMLInputElement>();
  const toggle = (name: Switch, text: string): HTMLElement => {
    const box = html('input', { type: 'checkbox' });
    box.addEventListener('change', () => commands.filter({ [name]: box.checked }));
    boxes.set(name, box);
    return html('label', {}, box, text);
  };

  const element = html(
    'div',
    { class: 'controls' },
    html('label', {}, 'Key', key),
    html('datalist', { id: 'keys' }, ...keys.map((value) => html('option', { value }))),
    html('label', {}, 'Client', client),
    toggle('selectionOnly', 'Selection only'),
    toggle('trueTime', 'True time'),
    diagram.hops.length > 0 && toggle('heartbeats', 'Heartbeats'),
    html(
      'span',
      { class: 'zoom' },
      faults.length > 0 && fault,
      button('−', () => commands.zoomBy(0.5), { 'aria-label': 'Zoom out' }),
      button('+', () => commands.zoomBy(2), { 'aria-label': 'Zoom in' }),
      button('Whole run', commands.showAll),
    ),
  );
  return {
    element,
    reflect(filters) {
      if (key.value !== filters.key) key.value = filters.key;
      client.value = filters.client;
      for (const [name, box] of boxes) box.checked = filters[name];
    },
  };
}

function menu(
  none: string,
  options: [value: string, text: string][],
  label: string,
): HTMLSelectElement {
  const element = html('select', { 'aria-label': label }, html('option', { value: '' }, none));
  for (const [value, text] of options) element.append(html('option', { value }, text));
  return element;
}
