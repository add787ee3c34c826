import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { audit, type Guarantee, type HistoryLine, type StateLine } from '@cachetree/checker';
import { count, duration } from '@cachetree/report/internal';
import type { Judge } from '../failover/judge.ts';
import { TERM_MS } from '../failover/site.ts';
import type { Fleet } from './fleet.ts';
import { historyOf, type Journals } from './history.ts';
import type { Call } from './programs/words.ts';

export interface Run {
  readonly journals: Journals;
  readonly states: readonly StateLine[];
}

export async function runOf(fleet: Fleet): Promise<Run> {
  const states = await fleet.finish();
  return { states, journals: new Map(fleet.all.map((it) => [it.name, it.journal()])) };
}

export function callsOf(journals: Journals): (Call & { readonly name: string })[] {
  return [...journals].flatMap(([name, entries]) =>
    entries.filter((entry) => entry.type === 'call').map((call) => ({ ...call, name })),
  );
}

export function judgeCalls(calls: ReturnType<typeof callsOf>, whose: string, judge: Judge): void {
  const failures = calls.flatMap(({ name, error }) => (error ? `${name}: ${error}` : []));
  judge.none(failures, `of ${count(calls.length)} ${whose} failed`);
  const fallbacks = calls.reduce((sum, call) => sum + call.fallbacks, 0);
  const longest = duration(calls.reduce((most, { ms }) => Math.max(most, ms), 0));
  judge.note(`${fallbacks} fell back on their loaders, and the longest took ${longest}`);
}

export function judgeHistory({ journals, states }: Run, judge: Judge): HistoryLine[] {
  const lines = historyOf(journals, states);
  const { guarantees, violations } = audit(lines);
  const bugs = [...journals.values()]
    .flat()
    .flatMap((it) => (it.type === 'notice' && it.event.type === 'error' ? it.event.reason : []));
  judge.none(bugs, 'roles threw');
  const unproven = guarantees.filter(({ status, judged }) => status !== 'passed' || judged === 0);
  const flaws = unproven.map(({ guarantee, reason = 'nothing was judged' }) => {
    return `${guarantee}: ${violations.find((it) => it.guarantee === guarantee)?.message ?? reason}`;
  });
  const commits = count(lines.filter(({ type }) => type === 'commit').length);
  judge.none(
    flaws,
    `of ${guarantees.length} guarantees were broken or unjudged, over ${commits} commits`,
  );
  if (flaws.length > 0 || callsOf(journals).some(({ error }) => error)) {
    judge.note(`the journals are kept in ${keep([['history', lines], ...journals])}`);
  }
  return lines;
}

/** The same history must fail once it is doctored. */
export function judgeControls(lines: readonly HistoryLine[], judge: Judge): void {
  const ops = lines.filter((line) => line.type === 'op').filter(({ outcome }) => outcome === 'ok');
  const commits = lines.filter((line) => line.type === 'commit');
  const isCaught = (guarantee: Guarantee, doctored: readonly HistoryLine[]): boolean =>
    audit(doctored).violations.some((it) => it.guarantee === guarantee);

  const first = commits.find(({ value }) => value !== undefined);
  const next = commits.find((it) => it.key === first?.key && it.version > first.version);
  const read = ops.find(({ op, key, start }) => {
    return op === 'read' && key === next?.key && start > (next.at ?? 0) + 2 * TERM_MS;
  });
  const old = { value: first?.value, version: first?.version };
  const stale = lines.map((line) => (line === read ? { ...read, ...old } : line));
  judge.check(isCaught('staleness', stale), 'control: a read doctored to be stale is caught');

  const write = ops.findLast(({ op }) => op === 'write');
  const lost = lines.filter((line) => line.type !== 'commit' || line.id !== write?.id);
  judge.check(isCaught('exactly-once', lost), 'control: a write doctored to be lost is caught');
}

function keep(files: readonly (readonly [name: string, lines: readonly object[]])[]): string {
  const folder = mkdtempSync(join(tmpdir(), 'cachetree-history-'));
  for (const [name, lines] of files) {
    const text = lines.map((line) => `${JSON.stringify(line)}\n`).join('');
    writeFileSync(join(folder, `${name}.jsonl`), text);
  }
  return folder;
}
