// Makes one history of the journals of many processes.
import { isDeepStrictEqual } from 'node:util';
import type { CommitLine, HistoryLine, OpLine, StateLine } from '@cachetree/checker';
import { systemClock } from '@cachetree/core';
import { REAL_TIME_SLACK_MS, Recorder } from '@cachetree/testkit/internal';
import { TERM_MS } from '../failover/site.ts';
import type { Entry, Intent } from './programs/words.ts';

/** By process. */
export type Journals = ReadonlyMap<string, readonly Entry[]>;

export function historyOf(journals: Journals, states: readonly StateLine[]): HistoryLine[] {
  const owners = ownersLines(journals);
  const commits = owners.filter((line) => line.type === 'commit');
  const calls = [...journals].flatMap(([name, entries]) => [
    ...entries.filter((entry) => entry.type === 'op' || entry.type === 'load'),
    ...unansweredWrites(name, entries, commits),
  ]);
  return [...owners.slice(0, -1), ...calls, ...states, { type: 'end' }];
}

/** The commits, between a first and a last line. The recorder finds those that a dead owner never told of. */
function ownersLines(journals: Journals): HistoryLine[] {
  const names = new Map<string | undefined, string>();
  for (const [name, entries] of journals) {
    for (const entry of entries) if (entry.type === 'client') names.set(entry.id, name);
  }
  const recorder = new Recorder(systemClock, { lease: TERM_MS, slack: REAL_TIME_SLACK_MS });
  const events = [...journals.values()]
    .flat()
    .flatMap((it) => (it.type === 'notice' ? it.event : []));
  for (const event of events.sort((one, other) => one.at - other.at)) {
    if (event.type === 'epoch') recorder.observe(event, event.at);
    if (event.type !== 'prepare' && event.type !== 'commit') continue;
    const commits = event.commits.map((it) => ({
      ...it,
      client: names.get(it.client) ?? it.client,
    }));
    recorder.observe({ ...event, commits }, event.at);
  }
  return recorder.finish({});
}

/**
 * The writes in flight when a process was killed. Only an answer gives a write's number, so each takes
 * that of a commit of just what it asked for. A commit that is left over is for the checker to report.
 */
function unansweredWrites(
  client: string,
  entries: readonly Entry[],
  commits: readonly CommitLine[],
): OpLine[] {
  const known = new Set(entries.map((entry) => entry.type === 'op' && entry.id));
  const answered = new Set(entries.map((entry) => entry.type === 'answered' && entry.start));
  const unclaimed = commits.filter(({ id }) => id?.startsWith(`${client}-w`) && !known.has(id));
  return entries.flatMap((entry, index) => {
    if (entry.type !== 'sending' || answered.has(entry.start)) return [];
    const { start, intent } = entry;
    const at = unclaimed.findIndex((commit) => isDeepStrictEqual(gistOf(commit), gistOf(intent)));
    const id = (at >= 0 && unclaimed.splice(at, 1)[0]?.id) || `${client}-u${index}`;
    return { type: 'op', id, client, ...intent, start, outcome: 'unknown' };
  });
}

function gistOf({ key, value, covers, critical = false }: CommitLine | Intent): unknown[] {
  return [key, value, covers, critical];
}
