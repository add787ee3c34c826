import { describe, expect, it } from 'vitest';
import { call, initial, judge, withStatus, write } from './build.ts';

export const me = { client: 'me' };
export const here = { via: 'here' };
export const critical = { critical: true };
export const del = { op: 'delete' };
export const unknown = { outcome: 'unknown' };
export const absent = undefined;
export const a1 = initial('a', 1);

export const cas = (version, span, condition) =>
  write('a', version, span, { op: 'cas', ...condition });
export const conflict = (span, condition) =>
  call('cas', 'a', 'x', span, { outcome: 'conflict', ...condition });

/**
 * Each row is one way to break a guarantee, and the nearest history that keeps it.
 * `pick(broken, kept)` marks where the two differ.
 */
export function table(guarantee, rows, { alone = true } = {}) {
  describe(guarantee, () => {
    it.each(Object.entries(rows))('%s', (_, history) => {
      const broken = withStatus(judge(...history((value) => value)), 'violated');
      expect(alone ? broken : broken.filter((id) => id === guarantee)).toEqual([guarantee]);
      const kept = judge(...history((_broken, value) => value));
      expect(kept.violations).toEqual([]);
      expect(withStatus(kept, 'passed')).toContain(guarantee);
    });
  });
}
