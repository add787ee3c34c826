import { isDeepStrictEqual } from 'node:util';
import type { OpLine } from '@cachetree/checker';
import { CachetreeError } from '@cachetree/core';
import { decodeValue, NAMESPACE_START } from '@cachetree/core/internal';
import { keyIn, prefixOf } from '../harness/namespaces.ts';
import type { Testimony } from './witness.ts';
import type { Method, PlannedCall } from './workload.ts';

export type Ending = { readonly result: unknown } | { readonly error: unknown };

/** A loader's run for one client and key. Any `getOrSet` that waits for it shares its ending. */
export interface LoaderRun {
  /** Those of the call whose loader it is. */
  readonly lines: Testimony['lines'];
  /** The deadline of that call. One that begins later must not wait for this run. */
  readonly joinableUntil: number;
  ending?: Ending;
}

const LOAD_ERRORS = ['UNAVAILABLE', 'OUTCOME_UNKNOWN', 'ABORTED', 'CLOSED', 'OVERLOADED'];

/** Whether the caller was told what the history says. If not, the audit proves nothing. */
export function callAgrees(
  call: PlannedCall,
  ending: Ending,
  testimony: Testimony,
  runs: readonly LoaderRun[],
): boolean {
  if (call.fallback || call.exclusive) return fallbackOrExclusiveAgrees(ending, testimony, runs);
  if (call.maxStaleMs && call.method !== 'getOrSet') return maxStaleAgrees(call, ending, testimony);
  return agreesWithHistory(call.method, ending, testimony, runs);
}

/** For a call with none of the options for an outage. */
export function agreesWithHistory(
  method: Method,
  ending: Ending,
  testimony: Testimony,
  runs: readonly LoaderRun[],
): boolean {
  if (method === 'getOrSet') return loadAgrees(ending, testimony, runs);
  const { lines } = testimony;
  if ('error' in ending) return lines.some((line) => line && failedWith(line, ending.error));
  if (lines.length === 0 || !lines.every((line) => line?.outcome === 'ok')) return false;
  return isSame(ending.result, resultOf(method, lines as readonly OpLine[]));
}

/**
 * For a `getOrSet` with `fallback` or `exclusive`, whose last step need not be the one that
 * decided it. Its result is what it found or what a loader gave. The checker judges how old that
 * may be.
 */
function fallbackOrExclusiveAgrees(
  ending: Ending,
  { lines, steps }: Testimony,
  runs: readonly LoaderRun[],
): boolean {
  const own = steps.findLast(({ change, isForTurn }) => !change && !isForTurn)?.answer;
  if (own?.type === 'value' && own.value !== null) {
    return 'result' in ending && isSame(ending.result, decodeValue(own.value));
  }
  if (!('error' in ending && ending.error instanceof CachetreeError)) {
    return runs.some((run) => isSame(run.ending, ending));
  }
  const last = lines.at(-1);
  const mayBeStored = last?.op === 'cas' && ['ok', 'unknown'].includes(last.outcome);
  const { code } = ending.error;
  return mayBeStored ? code === 'OUTCOME_UNKNOWN' : LOAD_ERRORS.includes(code);
}

/** With `maxStale`, a copy may answer after a read has failed, and out of the order of the keys. */
function maxStaleAgrees(call: PlannedCall, ending: Ending, testimony: Testimony): boolean {
  const { method, namespace = [], key, moreKeys } = call;
  const { lines } = testimony;
  if ('error' in ending) return agreesWithHistory(method, ending, testimony, []);
  const [keys, results] =
    method === 'getMany'
      ? [[key, ...moreKeys], ending.result as unknown[]]
      : [[key], [ending.result]];
  const answers = lines.filter((line) => line?.outcome === 'ok') as OpLine[];
  if (answers.length !== keys.length || results.length !== keys.length) return false;
  return keys.every((asked, index) =>
    answers.some(
      (line) =>
        line.key === keyIn(namespace, asked) &&
        isSame(results[index], resultOf(method === 'getMany' ? 'get' : method, [line])),
    ),
  );
}

/** The history has no pages, so these are held against the answers that the client got. */
export function keysAgree(
  { namespace = [], key: prefix }: PlannedCall,
  ending: Ending,
  { steps }: Testimony,
  isCalm: boolean,
): boolean {
  if ('error' in ending) return !isCalm && ending.error instanceof CachetreeError;
  const keys = ending.result as string[];
  const paged = steps.flatMap(({ answer }) => (answer.type === 'page' ? answer.keys : []));
  const within = prefixOf(namespace);
  const own = paged.filter((key) => !key.startsWith(within + NAMESPACE_START));
  const stored = keys.map((key) => within + key);
  const isEachOnce = new Set(keys).size === keys.length;
  return isEachOnce && keys.every((key) => key.startsWith(prefix)) && isSame(stored, own);
}

export function isSame(a: unknown, b: unknown): boolean {
  return a === b || isDeepStrictEqual(a, b);
}

function resultOf(method: Method, lines: readonly OpLine[]): unknown {
  const { value, version, source, stale } = lines[0] as OpLine;
  switch (method) {
    case 'getMany':
      return lines.map((line) => line.value);
    case 'getEntry':
      return value === undefined ? undefined : { value, version, source, ...(stale && { stale }) };
    case 'set':
    case 'delete':
    case 'invalidate':
    case 'clear':
      return { version };
    default:
      return value;
  }
}

function failedWith({ outcome, error: code }: OpLine, error: unknown): boolean {
  const recorded = outcome === 'conflict' ? 'CONFLICT' : code;
  return error instanceof CachetreeError && error.code === recorded;
}

function loadAgrees(
  ending: Ending,
  { lines, firstReadAt = 0 }: Testimony,
  runs: readonly LoaderRun[],
): boolean {
  const last = lines.at(-1);
  if ('error' in ending) {
    if (last?.op === 'read' && last.outcome !== 'ok') return failedWith(last, ending.error);
    const { error } = ending;
    if (error instanceof CachetreeError) {
      if (runs.length === 0 && error.message.includes('the loader did not end')) return false;
      // Only an unknown outcome leaves room for the loaded value to have been stored.
      const mayBeStored = !last || (last.op === 'cas' && ['ok', 'unknown'].includes(last.outcome));
      return mayBeStored ? error.code === 'OUTCOME_UNKNOWN' : LOAD_ERRORS.includes(error.code);
    }
  } else if (last?.value !== undefined) {
    if (isSame(ending.result, last.value)) return ['ok', 'conflict'].includes(last.outcome);
    // A newer load's outcome can overtake a caller's own write.
    const own = runs.findLastIndex((run) => run.lines === lines);
    runs = own < 0 ? [] : runs.slice(own + 1);
  }
  return runs.some((run) => {
    // A value that was stored before this caller missed the key has been deleted since.
    const stored = run.lines.at(-1);
    const isDeleted = stored?.op === 'cas' && (stored.version ?? Infinity) <= firstReadAt;
    return !isDeleted && isSame(run.ending, ending);
  });
}
