import { DATA_ELEMENT_ID, type ReportData } from '../model.ts';
import { hitsOf, latenciesOf } from './charts.ts';
import { button, html } from './dom.ts';
import { Explorer } from './explorer/explorer.ts';
import { treeOf } from './tree.ts';
import { guaranteesOf, headerOf, violationsOf } from './verdict.ts';

async function readData(): Promise<ReportData> {
  const packed = atob(document.getElementById(DATA_ELEMENT_ID)?.textContent ?? '');
  const bytes = new Uint8Array(packed.length).map((_, index) => packed.charCodeAt(index));
  const json = new Blob([bytes]).stream().pipeThrough(new DecompressionStream('gzip'));
  return (await new Response(json).json()) as ReportData;
}

/** The page follows the system's theme, and the button turns it the other way. */
function themeSwitch(onChange: () => void): HTMLElement {
  const system = matchMedia('(prefers-color-scheme: dark)');
  const { dataset } = document.documentElement;
  const apply = (isDark: boolean): void => {
    dataset['theme'] = isDark ? 'dark' : 'light';
    element.textContent = isDark ? 'Light theme' : 'Dark theme';
    onChange();
  };
  const element = button('', () => apply(dataset['theme'] !== 'dark'));
  system.addEventListener('change', () => apply(system.matches));
  apply(system.matches);
  return element;
}

function render(data: ReportData): void {
  const explorer = new Explorer(data.diagram);
  const turnToDiagram = (): void => explorer.element.scrollIntoView();
  document.title = `${data.title} · cachetree report`;
  document.body.append(
    headerOf(
      data,
      themeSwitch(() => explorer.restyle()),
    ),
    html(
      'main',
      {},
      violationsOf(data, (proof) => (explorer.openProof(proof), turnToDiagram())),
      explorer.element,
      guaranteesOf(data.guarantees),
      treeOf(data.tree),
      latenciesOf(data.latencies),
      hitsOf(data.hits, data.diagram.spans, (window) => (explorer.goTo(window), turnToDiagram())),
    ),
  );
  explorer.openFirstView(data.violations[0]);
}

readData()
  .then(render)
  .catch((error: unknown) => {
    document.body.append(
      html('p', { role: 'alert' }, `This report cannot be shown: ${String(error)}`),
    );
    throw error;
  });
