import { describe, expect, it } from 'vitest';
import { checkLinearizable } from '../src/index.ts';
import { atomicHistory, call, commit, randomSource } from './build.ts';

const verdictOf = (...lines) => checkLinearizable(lines).verdict;
const put = (value, span, fields) => call('write', 'x', value, span, fields);
const get = (value, span, fields) => call('read', 'x', value, span, fields);
const cas = (value, span, fields) => call('cas', 'x', value, span, fields);
const unknown = { outcome: 'unknown' };

/** Tries every order, with no pruning. */
function bruteForce(ops, value) {
  if (ops.every((op) => op.outcome === 'unknown')) return true;
  return ops.some((op) => {
    if (ops.some((other) => other.outcome !== 'unknown' && other.end < op.start)) return false;
    const rest = ops.filter((other) => other !== op);
    if (op.op === 'read') return op.value === value && bruteForce(rest, value);
    if (op.outcome === 'conflict') return op.expect !== value && bruteForce(rest, value);
    return (op.op !== 'cas' || op.expect === value) && bruteForce(rest, op.value);
  });
}

function smallHistory(seed) {
  const random = randomSource(seed);
  const pick = (...choices) => choices[random(choices.length)];
  const values = 2 + random(5);
  const value = () => random(values) || undefined;
  const longest = 1 + random(10);
  return Array.from({ length: 2 + random(7) }, () => {
    const start = random(14);
    const span = [start, start + random(longest)];
    const outcome = pick('ok', 'ok', 'unknown');
    return pick(
      () => get(value(), span),
      () => put(value(), span, { outcome }),
      () => put(value(), span, { outcome }),
      () => cas(value(), span, { expect: value(), outcome: pick(outcome, 'conflict') }),
    )();
  });
}

describe('checkLinearizable', () => {
  it('agrees with brute force on small random histories', () => {
    const verdicts = { pass: 0, fail: 0, undecided: 0 };
    for (let seed = 1; seed <= 20_000; seed++) {
      const ops = smallHistory(seed);
      // Every other search forgets each state at once, which must not change its answer.
      const { verdict } = checkLinearizable(ops, { maxMemoryBytes: seed % 2 ? 0 : undefined });
      verdicts[verdict]++;
      if ((verdict === 'fail') === bruteForce(ops)) expect.fail(`seed ${seed} gave ${verdict}`);
    }
    expect(Math.min(verdicts.pass, verdicts.fail)).toBeGreaterThan(5000);
  }, 60_000);

  it('names the stale read and the writes around it, whatever the versions say', () => {
    const { violations } = checkLinearizable([
      put(0, [0, 1]),
      put(1, [2, 3]),
      put(2, [4, 5], { version: 1 }),
      get(1, [6, 7], { id: 'stale', version: 2 }),
      put(3, [8, 9]),
    ]);
    expect(violations).toMatchObject([{ guarantee: 'linearizable', key: 'x' }]);
    expect(violations[0].message).toContain('read stale');
    expect(violations[0].lines.map(({ line }) => line)).toEqual([2, 3, 4]);
  });

  it('lets an unknown write take effect after its end, but only once', () => {
    const late = [put(1, [0, 1], unknown), put(2, [2, 3]), get(1, [4, 5])];
    expect(verdictOf(...late)).toBe('pass');
    expect(verdictOf(...late, put(3, [6, 7]), get(1, [8, 9]))).toBe('fail');
  });

  it('gives a failed write no effect', () => {
    expect(verdictOf(put(1, [0, 1], { outcome: 'failed' }), get(1, [2, 3]))).toBe('fail');
  });

  it('starts from the items present beforehand, and trusts no other commit', () => {
    expect(verdictOf(get({ a: 1, b: 2 }, [1, 2]), commit(1, 'x', { b: 2, a: 1 }, 0))).toBe('pass');
    expect(verdictOf(get(undefined, [1, 2]), commit(1, 'x', null, 0))).toBe('fail');
    expect(verdictOf(get(1, [1, 2]), commit(1, 'x', 1, 0, { id: 'w' }))).toBe('fail');
  });

  it('knows deletes and expiry', () => {
    const gone = get(undefined, [4, 5]);
    expect(verdictOf(put(1, [0, 1]), call('delete', 'x', undefined, [2, 3]), gone)).toBe('pass');
    expect(verdictOf(put(1, [0, 1]), gone)).toBe('fail');
    expect(verdictOf(put(1, [0, 1], { ttl: 2 }), gone)).toBe('pass');
    expect(verdictOf(put(1, [0, 1], { ttl: 2 }), gone, get(1, [6, 7]))).toBe('fail');
  });

  it('judges "only if absent", and no other condition on versions', () => {
    expect(verdictOf(put(1, [0, 1]), cas(2, [2, 3], { ifVersion: 0 }))).toBe('fail');
    expect(verdictOf(put(1, [0, 1]), cas(2, [2, 3], { ifVersion: 9 }))).toBe('pass');
    expect(verdictOf(cas(2, [2, 3], { unchangedSince: 0, outcome: 'conflict' }))).toBe('pass');
  });

  it('decides long histories with many calls in flight', () => {
    for (let seed = 1; seed <= 10; seed++) {
      const lines = [...atomicHistory({ seed, ops: 1000, keys: 1, clients: 16 })];
      expect(checkLinearizable(lines).verdict).toBe('pass');
      const reads = lines.filter((line) => line.op === 'read' && line.value !== undefined);
      reads.at(-20).value = reads[0].value;
      expect(checkLinearizable(lines).violations[0].message).toContain(reads.at(-20).id);
    }
  }, 60_000);

  // Forty writes in any order, each with a read, before a read of something never written.
  const hard = Array.from({ length: 40 }, (_, n) => [put(n, [0, 9]), get(n, [0, 9])])
    .flat()
    .concat(get('never', [10, 11]));

  it('is undecided at the time limit', () => {
    const report = checkLinearizable(hard, { timeLimitMs: 50 });
    expect(report.verdict).toBe('undecided');
    expect(report.guarantees[0].reason).toContain('time limit');
  });

  it('finds a violation in one key although another is too hard', () => {
    const report = checkLinearizable([...hard, call('read', 'y', 1, [0, 1])], { timeLimitMs: 500 });
    expect(report.violations).toMatchObject([{ key: 'y' }]);
  });

  it('is undecided when no call was answered', () => {
    expect(verdictOf(put(1, [0], unknown))).toBe('undecided');
  });
});
