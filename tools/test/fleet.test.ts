import { audit } from '@cachetree/checker';
import { expect, test } from 'vitest';
import { historyOf } from '../fleet/history.ts';
import type { Entry } from '../fleet/programs/words.ts';

const notice = (node: string, at: number, event: object) =>
  ({ type: 'notice', event: { node, at, ...event } }) as Entry;
const sending = (value: string): Entry => {
  return { type: 'sending', start: 2, intent: { op: 'write', key: 'a', value } };
};

test.for([
  { starts: [sending('other'), sending('landed')], broken: [] },
  { starts: [sending('other')], broken: ['exactly-once'] },
])('a killed process may have written only what it put on record: %#', ({ starts, broken }) => {
  const commit = { version: 1, key: 'a', value: '"landed"', ttlMs: 0, client: 'c0ffee', number: 7 };
  const killed: Entry[] = [
    notice('p1', 1, { type: 'epoch', position: 0 }),
    { type: 'client', id: 'c0ffee' },
    ...starts,
    notice('p1', 3, { type: 'prepare', commits: [commit] }),
  ];
  const heir = [notice('p2', 4, { type: 'epoch', position: 1 })];
  const lines = historyOf(new Map(Object.entries({ p1: killed, p2: heir })), []);
  expect(lines.filter(({ type }) => type === 'commit')).toMatchObject([{ id: 'p1-w7', at: 4 }]);
  expect(audit(lines).violations.map(({ guarantee }) => guarantee)).toEqual(broken);
});
