type Attributes = Readonly<Record<string, string | number | undefined>>;
export type Child = Node | string | false | undefined;

/** Strings become text nodes, so nothing that a run contains is ever parsed as markup. */
export function html<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(
  label: Child,
  onClick: () => void,
  attributes: Attributes = {},
): HTMLButtonElement {
  const element = html('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', onClick);
  return element;
}

export function section(id: string, title: string, ...children: Child[]): HTMLElement {
  const heading = html('h2', { id: `${id}-title` }, title);
  return html('section', { id, 'aria-labelledby': heading.id }, heading, ...children);
}

export function note(text: string): HTMLElement {
  return html('p', { class: 'note' }, text);
}

/** A table that scrolls by itself, also from the keyboard. Each row's first cell heads it. */
export function table(label: string, head: Child[], rows: Child[][]): HTMLElement {
  const row = ([first, ...cells]: Child[]): HTMLElement =>
    html('tr', {}, html('th', { scope: 'row' }, first), ...cells.map((c) => html('td', {}, c)));
  const headings = html('tr', {}, ...head.map((cell) => html('th', { scope: 'col' }, cell)));
  return html(
    'div',
    { class: 'scroller', tabindex: 0, role: 'region', 'aria-label': label },
    html('table', {}, html('thead', {}, headings), html('tbody', {}, ...rows.map(row))),
  );
}

export function onWidth(element: Element, draw: (width: number) => void): void {
  let drawnAt = 0;
  new ResizeObserver(() => {
    const width = element.clientWidth;
    if (width > 0 && width !== drawnAt) draw((drawnAt = width));
  }).observe(element);
}

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}
