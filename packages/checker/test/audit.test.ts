import { describe, expect, it } from 'vitest';
import { audit } from '../src/index.ts';
import {
  atomicHistory,
  call,
  entry,
  initial,
  judge,
  randomSource,
  read,
  run,
  state,
  withStatus,
  write,
} from './build.ts';

describe('audit', () => {
  const atomic = (seed) => [...atomicHistory({ seed, ops: 500, keys: 1 + (seed % 9), clients: 6 })];

  it('raises no alarm on an atomic store, wherever the lines are in the file', () => {
    for (let seed = 1; seed <= 40; seed++) {
      const random = randomSource(seed);
      const shuffled = atomic(seed)
        .map((line) => [random(1e9), line])
        .sort(([a], [b]) => a - b);
      const report = audit(shuffled.map(([, line]) => line));
      expect(report.violations).toEqual([]);
      expect(withStatus(report, 'passed')).toHaveLength(9);
      expect(report.guarantees.filter(({ judged }) => judged === 0)).toEqual([]);
    }
  });

  it('raises no alarm when commits or versions are taken away', () => {
    for (let seed = 1; seed <= 40; seed++) {
      const lines = atomic(seed);
      expect(audit(lines.filter(({ type }) => type !== 'commit')).violations).toEqual([]);
      const unversioned = lines.map((line) =>
        line.type === 'op' ? { ...line, version: undefined } : line,
      );
      expect(audit(unversioned).violations).toEqual([]);
    }
  });

  it('names the key, the nodes and the lines of a violation', () => {
    const report = judge(
      initial('a', 1),
      write('b', 2, [0, 1]),
      write('a', 3, [1, 3], { id: 'w', client: 'c1', via: 'l2-1', critical: true }),
      read('a', 1, [4, 5], { id: 'r', client: 'c2', via: 'l2-2' }),
    );
    expect(report.verdict).toBe('fail');
    expect(report.violations).toMatchObject([
      {
        guarantee: 'critical-write',
        key: 'a',
        nodes: ['db', 'c1', 'l2-1', 'c2', 'l2-2'],
        message:
          'read r of "a" through l2-2 returned "v1" (version 1), but version 3 was committed by a critical write 2 ms before it began',
        lines: [{ line: 2 }, { line: 5, id: 'w' }, { line: 6, version: 3 }, { line: 7, id: 'r' }],
      },
    ]);
  });

  it('quotes only the entry that matters from a state line', () => {
    const { violations } = judge(
      state('db', 2, entry('a', 1), entry('b', 2)),
      state('l2', 2, entry('a')),
    );
    expect(violations[0].lines.map(({ entries }) => entries)).toEqual([
      [entry('a', 1)],
      [entry('a')],
    ]);
  });

  it('caps the list of violations and counts them all', () => {
    const reads = Array.from({ length: 25 }, () => read('a', 9, [1, 2]));
    const report = audit([initial('a', 1), ...reads], { maxViolations: 3 });
    expect(report.violations).toHaveLength(3);
    expect(report.guarantees[1]).toMatchObject({ guarantee: 'integrity', violations: 25 });
  });

  it('escapes control characters in messages', () => {
    const { violations } = judge(initial('a', 1), read('\x9b2J', 1, [1, 2], { id: '\x1b[2J\n' }));
    expect(violations[0].message).toContain('read \\u001b[2J\\u000a of "\\u009b2J"');
  });

  it('says what a history lacks', () => {
    const anywhere = { via: undefined };
    const report = audit([
      run({ lease: undefined }),
      ...write('a', 1, [0, 1], anywhere),
      read('a', 1, [2, 3], anywhere),
    ]);
    expect(report.verdict).toBe('pass');
    expect(report.guarantees.filter(({ status }) => status === 'not judged')).toMatchObject([
      { guarantee: 'convergence', reason: expect.stringContaining('final state') },
      { guarantee: 'same-cache', reason: expect.stringContaining('via') },
      { guarantee: 'staleness', reason: expect.stringContaining('lease') },
      { guarantee: 'progress', reason: expect.stringContaining('lease') },
    ]);
    expect(report.guarantees).toContainEqual({
      guarantee: 'critical-write',
      status: 'passed',
      judged: 0,
      violations: 0,
    });
  });

  it('is undecided when nothing can be judged', () => {
    const report = audit([call('write', 'a', 1, [0, 1]), call('read', 'a', 2, [2, 3])]);
    expect(report.verdict).toBe('undecided');
    expect(withStatus(report, 'not judged')).toHaveLength(9);
    expect(audit([]).verdict).toBe('undecided');
  });
});
