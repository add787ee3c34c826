import { isDeepStrictEqual } from 'node:util';
import type { CachetreeError } from '@cachetree/core';
import { decodeValue, encodeValue } from '@cachetree/core/internal';
import type { FieldPath, Level, RunningTree } from '@cachetree/core/internal';
import { keyIn } from '../harness/namespaces.ts';
import { THE_OWNER, type CallExpectation, type NodeCondition } from './scenario.ts';
import { showDuration, showValue } from './wording.ts';

/** One expectation, held against what happened. */
export interface Finding {
  /** Within its step. */
  readonly path: FieldPath;
  readonly isMet: boolean;
  readonly expected: string;
  readonly found: string;
}

export interface CallResult {
  readonly error?: CachetreeError;
  /** `undefined` for a key that is absent, and for a write. */
  readonly value?: unknown;
  readonly version?: number;
  readonly source?: Level;
  readonly loads?: boolean;
  readonly keys?: readonly string[];
  readonly tookMs: number;
}

/** Virtual time is a sum of fractions. */
const ROUNDING_MS = 1e-6;

function isSameValue(found: unknown, expected: unknown): boolean {
  return isDeepStrictEqual(found, decodeValue(encodeValue(expected)));
}

export function judgeResult(expect: CallExpectation, result: CallResult): Finding[] {
  const findings: Finding[] = [];
  const judge = (field: string, isMet: boolean, expected: string, found: string): void =>
    void findings.push({ path: ['expect', field], isMet, expected, found });
  const { error, value, version, source } = result;
  const outcome = error ? `${error.code} (${error.message})` : 'success';
  const got = value === undefined ? 'no value' : showValue(value);
  if (expect.error) judge('error', error?.code === expect.error, expect.error, outcome);
  else if (error && !expect.mayFail) judge('error', false, 'success', outcome);
  if (error) return findings;
  if (expect.value !== undefined) {
    judge('value', isSameValue(value, expect.value), showValue(expect.value), got);
  }
  if (expect.absent !== undefined) {
    const expected = expect.absent ? 'no value' : 'a value';
    judge('absent', expect.absent === (value === undefined), expected, got);
  }
  if (expect.source) {
    judge(
      'source',
      source === expect.source,
      `an answer from ${expect.source}`,
      `one from ${source}`,
    );
  }
  if (expect.version !== undefined) {
    judge(
      'version',
      version === expect.version,
      `v${expect.version}`,
      version ? `v${version}` : got,
    );
  }
  if (expect.loads !== undefined) {
    const say = (loads?: boolean): string => `that its loader ${loads ? 'ran' : 'did not run'}`;
    judge('loads', expect.loads === result.loads, say(expect.loads), say(result.loads));
  }
  if (expect.keys) {
    const [wanted, listed] = [[...expect.keys].sort(), [...(result.keys ?? [])].sort()];
    judge('keys', isDeepStrictEqual(wanted, listed), showValue(wanted), showValue(listed));
  }
  return findings;
}

export function judgeTime({ min, max }: NonNullable<CallExpectation['took']>, ms: number): Finding {
  const bounds = [
    min !== undefined && `at least ${showDuration(min)}`,
    max !== undefined && `at most ${showDuration(max)}`,
  ];
  return {
    path: ['expect', 'took'],
    isMet: ms >= (min ?? 0) - ROUNDING_MS && ms <= (max ?? Infinity) + ROUNDING_MS,
    expected: `the call to take ${bounds.filter(Boolean).join(' and ')}`,
    found: showDuration(ms),
  };
}

export function judgeWatch(
  { watch, value }: { readonly watch: string; readonly value?: unknown },
  emitted: ReadonlyMap<string, unknown>,
): Finding {
  const say = (it: unknown): string =>
    `last emitted ${it === undefined ? 'no value' : showValue(it)}`;
  const latest = emitted.get(watch);
  const isSame = value === undefined ? latest === undefined : isSameValue(latest, value);
  const found = emitted.has(watch) ? say(latest) : 'has not emitted';
  return { path: [], isMet: emitted.has(watch) && isSame, expected: say(value), found };
}

/** Here `expected` and `found` are both said of the node: "holds a = 1". */
export async function judgeNode(
  tree: RunningTree,
  id: string,
  condition: NodeCondition,
  owner: string | undefined,
): Promise<Finding[]> {
  const node = tree.node(id);
  const status = node.status();
  const findings: Finding[] = [];
  function compare<T>(
    field: string,
    expected: T | undefined,
    found: T,
    say: (it: T) => string,
  ): void {
    if (expected === undefined) return;
    const isMet = expected === found;
    findings.push({ path: [field], isMet, expected: say(expected), found: say(found) });
  }
  const {
    up,
    owns,
    standby,
    parent,
    leased,
    fences,
    position,
    holds = [],
    lacks = [],
    knowsAbsent = [],
  } = condition;
  const { isStandingBy } = node;
  compare('up', up, status !== undefined || isStandingBy, (is) => (is ? 'is up' : 'is down'));
  compare('owns', owns, id === owner, (does) => `${does ? 'owns' : 'does not own'} the store`);
  compare('standby', standby, isStandingBy, (does) => (does ? 'stands by' : 'does not stand by'));
  compare(
    'parent',
    parent === THE_OWNER ? (owner ?? parent) : parent,
    status?.parent ?? null,
    (it) => (it ? `has parent ${it}` : 'has no parent'),
  );
  compare('leased', leased, (status?.leaseLeftMs ?? 0) > 0, (is) => `has ${is ? 'a' : 'no'} lease`);
  compare('fences', fences, status?.fences ?? 0, (n) => `has ${n} fence${n === 1 ? '' : 's'} up`);
  compare('position', position, status?.position ?? 0, (at) => `is at position ${at}`);
  if (holds.length + lacks.length + knowsAbsent.length === 0) return findings;

  const stored = (key: string): string => keyIn(condition.namespace ?? [], key);
  const items = status ? await node.everything() : [];
  const held = new Map(
    items.map(({ key, value }) => [key, value === null ? undefined : decodeValue(value)]),
  );
  const holding = (key: string, value: unknown): string =>
    value === undefined ? `knows that ${key} is absent` : `holds ${key} = ${showValue(value)}`;
  const judge = (path: FieldPath, key: string, isMet: boolean, expected: string): void => {
    const found = held.has(stored(key))
      ? holding(key, held.get(stored(key)))
      : `does not hold ${key}`;
    findings.push({
      path,
      isMet,
      expected,
      found: status ? found : isStandingBy ? 'stands by' : 'is down',
    });
  };
  for (const [key, value] of holds) {
    judge(['holds', key], key, isSameValue(held.get(stored(key)), value), holding(key, value));
  }
  for (const key of lacks)
    judge(['lacks'], key, held.get(stored(key)) === undefined, `does not hold ${key}`);
  for (const key of knowsAbsent) {
    const isMet = held.has(stored(key)) && held.get(stored(key)) === undefined;
    judge(['knowsAbsent'], key, isMet, holding(key, undefined));
  }
  return findings;
}
