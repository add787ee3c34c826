import { printable } from '@cachetree/core/internal';
import { count, counted, duration } from '@cachetree/report/internal';
import { BRANCHES, type Branch, type Problem } from '@cachetree/testkit/internal';
import { colour } from '../terminal/colour.ts';
import { section } from '../terminal/output.ts';
import { table } from '../terminal/table.ts';
import type { Failure, Totals } from './totals.ts';

const PROBLEMS_SHOWN = 3;

export function summaryOf(totals: Totals, from: number, tookMs: number): string[] {
  const { seeds, failed, failures } = totals;
  const work = `${counted(totals.ops, 'operation')} and ${counted(totals.faults, 'fault')}`;
  const unlisted =
    failed > failures.length ? [`... and ${count(failed - failures.length)} more`] : [];
  const verdict = failed > 0 ? colour.red('FAIL') : colour.green('PASS');
  return [
    `${colour.bold(`${counted(seeds, 'seed')} from ${from}`)}: ${work} in ${duration(tookMs)}`,
    ...searchLines(totals),
    '',
    ...section('Rare branches reached', branchLines(totals)),
    ...section('Failures', [...failures.flatMap(failureLines), ...unlisted]),
    `${verdict}  ${count(seeds - failed)} passed, ${count(failed)} failed`,
  ];
}

export function problemLines({ check, message }: Problem): string[] {
  const [first, ...stack] = message.split('\n').map((line) => printable(line));
  return [`${colour.red(check)}: ${first}`, ...stack];
}

function searchLines({ linearizable: { pass, fail, undecided } }: Totals): string[] {
  const searched = pass + fail + undecided;
  if (searched === 0) return [];
  const caveat = undecided > 0 ? `, ${count(undecided)} undecided` : '';
  return [
    `${count(searched)} with all reads or all writes critical: ${count(pass)} linearizable${caveat}`,
  ];
}

function branchLines({ branches }: Totals): string[] {
  const rows = (Object.keys(BRANCHES) as Branch[]).map((name) => [
    branches[name] > 0 ? count(branches[name]) : colour.yellow('0'),
    BRANCHES[name],
  ]);
  return table(rows, { right: [0] });
}

function failureLines({ seed, problems, replay, shrunk }: Failure): string[] {
  const lines = [
    ...problems.slice(0, PROBLEMS_SHOWN).flatMap(problemLines),
    `Again: ${printable(replay)}`,
  ];
  if (shrunk) {
    lines.push(
      `With ${shrunk.to} of its ${counted(shrunk.from, 'fault')}: cachetree run ${shrunk.file}`,
    );
  }
  return [colour.bold(`Seed ${seed}`), ...lines.map((line) => `  ${line}`)];
}
