import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { kindOf } from '../../src/files/file-kinds.ts';
import { workspace } from './support.ts';

const read = {
  type: 'op',
  id: 'r',
  client: 'c',
  op: 'read',
  key: 'é',
  start: 0,
  end: 1,
  outcome: 'ok',
};
const FILES = {
  history: `{"type":"run","format":1}\n${JSON.stringify(read)}\n`,
  config: '# mine\ntransport: memory\nlease: 1s\n',
  scenario: 'steps:\n  - heal\n',
  trace: 'user:1\nuser:2\n',
};

test.each([
  ['run history', 'history looks like a history, not a scenario; use: cachetree check history'],
  ['run config --ops 5', 'not a scenario; give it as --config config'],
  ['run config', 'not a scenario; give it as --config config'],
  ['run trace', 'use: cachetree run --trace trace'],
  ['run --trace history', 'not a trace of keys; use: cachetree check history'],
  ['check scenario', 'not a history; use: cachetree run scenario'],
  ['simulate --config scenario', 'not a configuration; use: cachetree run scenario'],
  ['audit history', 'use: cachetree check history'],
  ['serve tree.yaml', 'give it as --config tree.yaml'],
  ['run --report scenario', 'looks like a scenario, which would be lost'],
])('"%s" says what was meant', async (line, advice) => {
  const place = workspace({ ...FILES, 'tree.yaml': FILES.config });
  expect(await place.call(line)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(advice),
  });
  expect(place.read('scenario')).toBe(FILES.scenario);
});

test.each([
  ['history', Buffer.from(`\uFEFF${FILES.history}`, 'utf16le')],
  ['history', FILES.history + 'é'.repeat(70_000)],
  ['history', `${FILES.history} ${'é'.repeat(70_000)}`],
  ['config', '{ "lease": "1s" }'],
  ['scenario', 'lease: 1s\nsteps: []'],
  ['result', '{"verdict":"pass","transport":"memory"}'],
  ['report', '<!doctype html>'],
  ['store', 'SQLite format 3\0'],
  ['gzip', gzipSync(FILES.history)],
  [undefined, 'transport:zmq\nlease:1s\n'],
  [undefined, 'title: unfinished\ntree: {}\nlease: 1s'],
  [undefined, 'user: 1\nuser two\n'],
])('a file is known by its start: %s', (kind, content) => {
  expect(kindOf(`${workspace({ file: content }).cwd}/file`)).toBe(kind);
});
