import { describe, expect, it } from 'vitest';
import { audit } from '../../src/index.ts';
import { call, judge, read, run, state, withStatus, write } from '../build.ts';
import { absent, conflict, critical, here, me, unknown } from '../table.ts';

describe('with versions on op lines and no commits', () => {
  const confirmed = (version, span, fields) => write('a', version, span, fields)[0];
  const first = confirmed(1, [0, 1]);

  it.each([
    ['integrity', [call('read', 'a', 'x', [2, 3], { version: 1 })]],
    ['session', [confirmed(2, [2, 3], me), read('a', 1, [4, 5], me)]],
    ['session', [confirmed(2, [2, 3], me), read('a', absent, [4, 5], me)]],
    ['session', [confirmed(3, [2, 3]), confirmed(2, [4, 5])]],
    [
      'session',
      [confirmed(2, [2, 3]), conflict([4, 5], { ...me, ifVersion: 1 }), read('a', 1, [6, 7], me)],
    ],
    ['integrity', [2, 3].map((version) => confirmed(version, [2, 3], { op: 'cas', ifVersion: 1 }))],
    ['same-cache', [confirmed(2, [2, 3], here), read('a', 1, [4, 5], here)]],
    ['critical-read', [read('a', 2, [2, 3]), read('a', 1, [4, 5], critical)]],
    [
      'critical-write',
      [confirmed(2, [2, 9], critical), read('a', 2, [3, 4]), read('a', 1, [5, 6])],
    ],
    ['staleness', [confirmed(2, [2, 3]), read('a', 1, [1004, 1005])]],
    ['exactly-once', [write('b', 1, [2, 3])[0]]],
    ['convergence', [state('db', 1)]],
  ])('still finds a breach of %s', (guarantee, lines) => {
    expect(withStatus(audit([run(), first, ...lines]), 'violated')).toEqual([guarantee]);
  });

  it('does not take an absence for stale when a delete of unknown outcome explains it', () => {
    const report = judge(
      confirmed(1, [0, 1], me),
      call('delete', 'a', absent, [2], unknown),
      read('a', absent, [4, 5], me),
    );
    expect(report.violations).toEqual([]);
    expect(withStatus(report, 'not judged')).toContain('session');
  });

  it('passes only what op lines can show', () => {
    expect(withStatus(judge(first, read('a', 1, [2, 3])), 'not judged')).toEqual([
      'convergence',
      'staleness',
      'exactly-once',
    ]);
  });
});
