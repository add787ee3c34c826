import { standingOf, type Judgement, type Proof, type ReportData } from '../model.ts';
import { count as formatCount, counted } from '../numbers.ts';
import { button, html, note, section, table } from './dom.ts';

const VERDICTS = { pass: '✓ Pass', fail: '✗ Fail', undecided: '? Undecided' };
const STATUSES = {
  passed: { sign: '✓', tone: 'good' },
  violated: { sign: '✗', tone: 'bad' },
  'not judged': { sign: '–', tone: 'note' },
  'nothing to judge': { sign: '–', tone: 'note' },
};
const PROMISES = new Map([
  ['convergence', 'Once writes and faults stop, whatever a cache holds equals the database.'],
  ['integrity', 'A read returns only a value that was committed for its key.'],
  ['session', 'Each client sees the one order of writes, and only moves forward in it.'],
  ['same-cache', 'After a write is confirmed through an L2, no later read there is older.'],
  ['critical-read', 'It returns a value that was current at some moment during the call.'],
  ['critical-write', 'Once it is committed, no later read at any cache is older.'],
  ['staleness', 'No read misses a write committed more than one lease term before.'],
  ['exactly-once', 'A confirmed write was committed once, and a failed one never.'],
  ['progress', 'Every call ends by its deadline, and succeeds if the database is reachable.'],
  ['source', 'A loaded value is at most one lease term behind the SQL that invalidated its tag.'],
  ['linearizable', 'Each call can have taken effect at one instant between its start and end.'],
]);

export function headerOf(data: ReportData, themeSwitch: HTMLElement): HTMLElement {
  const { title, verdict, facts, command, guarantees } = data;
  const code = html('code', { id: 'command' }, command);
  const copy = button('Copy', () => {
    getSelection()?.selectAllChildren(code);
    // Where the clipboard is refused, the command is at least selected.
    navigator.clipboard?.writeText(command).then(
      () => (copy.textContent = 'Copied'),
      () => {},
    );
  });
  const chips = guarantees.map((judgement) => {
    const status = standingOf(judgement);
    const { sign, tone } = STATUSES[status];
    return html(
      'li',
      { class: tone },
      `${sign} ${judgement.guarantee}${status === 'passed' ? '' : `: ${status}`}`,
    );
  });
  return html(
    'header',
    {},
    html(
      'div',
      { class: 'heading' },
      note(['cachetree report', ...facts].join(' · ')),
      themeSwitch,
    ),
    html(
      'div',
      { class: 'title' },
      html('h1', {}, title),
      html('strong', { id: 'verdict', class: verdict }, VERDICTS[verdict]),
    ),
    html('ul', { class: 'chips', 'aria-label': 'Guarantees' }, ...chips),
    html('p', { class: 'replay' }, html('span', { class: 'note' }, 'Replay'), code, copy),
  );
}

export function violationsOf(
  { violations, problems, guarantees }: ReportData,
  show: (proof: Proof) => void,
): HTMLElement | false {
  if (violations.length + problems.length === 0) return false;
  const found = guarantees.reduce((sum, { violations: count }) => sum + count, 0);
  const rows = violations.map((proof) =>
    html(
      'li',
      {},
      html('p', {}, html('strong', { class: 'bad' }, `✗ ${proof.guarantee} `), proof.message),
      button('Show', () => show(proof)),
      html(
        'details',
        {},
        html('summary', {}, 'The history’s lines'),
        html('pre', {}, proof.lines.join('\n')),
      ),
    ),
  );
  const others = problems.map((text) =>
    html('li', {}, html('p', {}, html('strong', { class: 'bad' }, '✗ '), text)),
  );
  return section(
    'violations',
    'What went wrong',
    found > rows.length && note(`The first ${rows.length} of ${counted(found, 'violation')}.`),
    html('ul', {}, ...rows, ...others),
  );
}

export function guaranteesOf(guarantees: readonly Judgement[]): HTMLElement {
  const rows = guarantees.map((judgement) => {
    const { guarantee, reason, judged, violations } = judgement;
    const status = standingOf(judgement);
    const { sign, tone } = STATUSES[status];
    const count = violations > 0 ? ` ${counted(violations, 'time')}` : '';
    return [
      guarantee,
      html('span', { class: tone }, `${sign} ${status}${count}`),
      formatCount(judged),
      html(
        'span',
        { class: 'prose' },
        PROMISES.get(guarantee),
        reason && html('em', {}, ` Not judged: ${reason}.`),
      ),
    ];
  });
  return section(
    'guarantees',
    'Guarantees',
    table('Verdict on each guarantee', ['Guarantee', 'Verdict', 'Judged', 'Promise'], rows),
  );
}
