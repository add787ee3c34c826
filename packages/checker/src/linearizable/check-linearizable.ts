import { getOrCreate } from '../collections.ts';
import { Findings, numbered, reportOf, type Numbered } from '../findings.ts';
import { isAllowedStale } from '../history/allowance.ts';
import type { CommitLine, HistoryLine, OpLine } from '../lines.ts';
import type { Report, ReportOptions } from '../report.ts';
import { ms, quote } from '../text.ts';
import { isKeyless, isPresentBeforehand } from '../values.ts';
import { explain } from './explain.ts';
import { prefixOf, registerOf } from './register.ts';
import { Removals } from './removals.ts';
import { search } from './search.ts';

export interface LinearizableOptions extends ReportOptions {
  /** For all keys together, not counting the time to read the lines. Default: 30 seconds. */
  timeLimitMs?: number;
  /** Roughly the most that the search remembers of states it has tried. Default: 256 MiB. */
  maxMemoryBytes?: number;
}

/** Judges by values alone, key by key, whether each call can have taken effect at one instant. */
export function checkLinearizable(
  lines: Iterable<HistoryLine>,
  options: LinearizableOptions = {},
): Report {
  const { timeLimitMs = 30_000, maxMemoryBytes: maxBytes = 256 * 1024 * 1024 } = options;
  if (!(timeLimitMs >= 0))
    throw new RangeError(`timeLimitMs must be 0 or more, not ${timeLimitMs}`);
  const { callsByKey, beforehand, removals, restoredAt } = byKey(lines);
  const findings = new Findings('linearizable', options);
  if (restoredAt < Infinity) findings.cannotJudge('the search stops where the store was restored');
  const deadline = performance.now() + timeLimitMs;

  // Each key gets a share of the time left, so that a hard one cannot hide a violation in another.
  // Those that run out go round again with what the others did not use.
  let undecided = [...callsByKey].sort(([, a], [, b]) => a.length - b.length);
  while (undecided.length > 0 && performance.now() < deadline) {
    undecided = undecided.filter(([key, calls], index, { length }) => {
      const now = performance.now();
      if (now >= deadline) return true;
      const whole = registerOf(calls, beforehand.get(key), removals);
      const register = restoredAt < Infinity ? prefixOf(whole, restoredAt) : whole;
      const shareMs = (deadline - now) / (length - index);
      const answer = search(register, { deadline: now + shareMs, maxBytes });
      if (answer === 'undecided') return true;
      findings.judged += calls.filter(({ line }) => isAnswered(line)).length;
      if (answer === 'no') {
        const budget = { deadline: Math.min(deadline, now + 2 * shareMs), maxBytes };
        const { message, proof } = explain(register, budget);
        findings.violation(key, message, [beforehand.get(key), ...proof]);
      }
      return false;
    });
  }

  const [first, ...others] = undecided.map(([key]) => quote(key));
  if (first !== undefined) {
    const keys = others.length === 0 ? `key ${first}` : `${first} and ${others.length} more keys`;
    findings.cannotJudge(`the search of ${keys} reached the time limit of ${ms(timeLimitMs)}`);
  }
  if (findings.judged === 0) findings.cannotJudge('no call was answered');
  return reportOf([findings]);
}

function isAnswered({ outcome }: OpLine): boolean {
  return outcome === 'ok' || outcome === 'conflict';
}

function byKey(lines: Iterable<HistoryLine>): {
  callsByKey: Map<string, Numbered<OpLine>[]>;
  beforehand: Map<string, Numbered<CommitLine>>;
  removals: Removals;
  restoredAt: number;
} {
  let restoredAt = Infinity;
  const keyless: Numbered<OpLine>[] = [];
  const callsByKey = new Map<string, Numbered<OpLine>[]>();
  const beforehand = new Map<string, Numbered<CommitLine>>();
  for (const { line, number } of numbered(lines)) {
    if (line.type === 'commit' && line.restoredTo !== undefined) {
      restoredAt = Math.min(restoredAt, line.at ?? -Infinity);
    }
    if (line.type === 'op' && !isAllowedStale(line)) {
      const calls = isKeyless(line) ? keyless : getOrCreate(callsByKey, line.key, () => []);
      calls.push({ line, number });
    }
    if (line.type !== 'commit' || !isPresentBeforehand(line)) continue;
    const replaced = beforehand.get(line.key)?.line.version ?? -1;
    if (line.version > replaced) beforehand.set(line.key, { line, number });
  }
  return { callsByKey, beforehand, removals: new Removals(keyless), restoredAt };
}
