import type { Holding, NodeSummary, TreeSummary } from '../model.ts';
import { count as formatCount, counted } from '../numbers.ts';
import { html, note, section, table, type Child } from './dom.ts';
import { formatShare } from './format.ts';

export function treeOf(tree: TreeSummary): HTMLElement | false {
  const { nodes, reads } = tree;
  if (nodes.length === 0) return false;
  const total = reads.l2 + reads.l1 + reads.db;
  const ids = new Set<string | undefined>(nodes.map(({ id }) => id));
  const branch = (members: NodeSummary[]): Child =>
    members.length > 0 &&
    html(
      'ul',
      {},
      ...members.map((node) =>
        html(
          'li',
          {},
          cardOf(node, total),
          branch(nodes.filter(({ parent }) => parent === node.id)),
        ),
      ),
    );
  const shares = `L2 ${formatShare(reads.l2, total)}, L1 ${formatShare(reads.l1, total)}, database ${formatShare(reads.db, total)}`;
  return section(
    'tree',
    'The tree',
    html(
      'div',
      { class: 'columns' },
      html(
        'div',
        {},
        html('h3', {}, 'Who had the value'),
        note(
          total > 0
            ? `Of ${counted(total, 'answered read')}: ${shares}.`
            : 'No read says which level had its value.',
        ),
        html(
          'div',
          { class: 'tree scroller', tabindex: 0 },
          branch(nodes.filter(({ parent }) => !ids.has(parent))),
        ),
      ),
      html('div', {}, html('h3', {}, 'What each node holds at the end'), ...holdingsOf(tree)),
    ),
  );
}

function cardOf({ id, level, reads, end }: NodeSummary, total: number): HTMLElement {
  const share = html('span');
  share.style.width = `${(100 * reads) / (total || 1)}%`;
  const agreement = end?.differing ? `≠ db on ${formatCount(end.differing)}` : '';
  return html(
    'div',
    { class: 'node' },
    html('strong', {}, id),
    total > 0 &&
      html('span', { title: counted(reads, 'read') }, `${formatShare(reads, total)} of reads`),
    total > 0 && html('span', { class: 'share' }, share),
    html(
      'span',
      { class: 'note' },
      end
        ? `${level === 'db' ? 'stores' : 'holds'} ${counted(end.entries, 'key')}`
        : level === 'db' && id !== 'db'
          ? 'a candidate, counted under db'
          : 'no final state',
    ),
    agreement && html('strong', { class: 'bad' }, agreement),
  );
}

function holdingsOf({ nodes, holders, holdings, keyCount }: TreeSummary): HTMLElement[] {
  if (holders.length === 0) return [note('The history has no final states.')];
  const hasDatabase = holders[0] === 'db';
  const cellOf = (cell: Holding['cells'][number], column: number): Child => {
    if (!cell) return html('span', { class: 'note', title: 'not held' }, '·');
    if (cell.differs) return html('strong', { class: 'bad' }, '≠ ', html('bdi', {}, cell.text));
    const isCopy = hasDatabase && column > 0;
    return isCopy
      ? html('span', { class: 'good', title: cell.text }, '=')
      : html('bdi', {}, cell.text);
  };
  const withState = nodes.filter(({ end }) => end).length;
  const words = [
    '= equals the database, ≠ differs, · not held.',
    keyCount > holdings.length &&
      `Showing ${holdings.length} of ${counted(keyCount, 'key')}, any that differ first.`,
    withState > holders.length && `Showing ${holders.length} of ${counted(withState, 'node')}.`,
  ];
  const rows = holdings.map(({ key, cells }) => [
    html('bdi', { title: key }, key),
    ...cells.map(cellOf),
  ]);
  return [note(words.filter(Boolean).join(' ')), table('Final state', ['Key', ...holders], rows)];
}
