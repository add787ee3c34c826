import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { Random } from '@cachetree/core/internal';
import { describe, expect, onTestFinished, test } from 'vitest';
import { workspace } from './support.ts';

const PAIR = 'shape: { l1: 1, l2PerL1: 1 }\n';

async function busyPort() {
  const visits: unknown[] = [];
  const server = createServer((socket) => visits.push(socket.destroy())).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { port: (server.address() as AddressInfo).port, visits };
}

function hitsOfPlainLru(keys: string[], size: number) {
  const held = new Set<string>();
  return keys.filter((key) => {
    const isHit = held.delete(key);
    held.add(key);
    if (held.size > size) held.delete(held.values().next().value!);
    return isHit;
  }).length;
}

describe.each(['memory', 'zmq'])('over %s', (transport) => {
  test('crashes fall inside a short run, which ends calmly and passes', async () => {
    const place = workspace({ 'cachetree.yaml': 'lease: 1s' });
    const result = await place.json(
      `run --transport ${transport} --faults crashes --ops 300 --seed 7 --history h`,
    );
    expect(result).toMatchObject({ verdict: 'pass', transport, seed: 7, violations: [] });
    const history = place.history('h');
    const ops = history.filter(({ type }) => type === 'op');
    const faults = history.filter(({ type }) => type === 'fault');
    expect([ops.length, result.ops.total]).toEqual([300, 300]);
    expect(ops.filter(({ calm }) => calm)).toHaveLength(30);
    expect(new Set(ops.map(({ op, critical }) => `${op} ${critical}`)).size).toBeGreaterThan(3);
    expect(faults).toHaveLength(result.faults);
    expect(result.faults).toBeGreaterThan(1);
    for (const { at } of faults) expect(ops.some(({ start }) => start > at)).toBe(true);
    expect(await place.json('check h')).toMatchObject({ guarantees: result.guarantees });
  });

  test('a trace is read in order, with the hits of a plain LRU cache', async () => {
    const random = new Random(1);
    const keys = Array.from({ length: 600 }, () => `page-${random.skewed(300)}`);
    const place = workspace({
      'cachetree.yaml': `${PAIR}lease: 1min\ncache: { maxEntries: 40 }`,
      trace: keys.join('\n'),
    });
    const result = await place.json(
      `run --transport ${transport} --trace trace --clients 1 --history h`,
    );
    expect(result.reads.l2).toBe(hitsOfPlainLru(keys, 40));
    expect(result.databaseReads).toBe(result.reads.db);
    const ops = place.history('h').filter(({ type }) => type === 'op');
    expect(ops.map(({ key }) => key)).toEqual(keys);
    expect(ops.every(({ value }) => value !== undefined)).toBe(true);
  });
});

test('the printed command replays a run byte for byte', async () => {
  const place = workspace();
  const first = await place.call('run --faults all --ops 600 --history one --log');
  const [, replay] = /^Again: cachetree (.*--seed \d+)$/m.exec(first.stdout)!;
  expect(await place.call(`${replay} --history two --log`)).toEqual(first);
  expect(place.read('two')).toBe(place.read('one'));
  expect(first.code, replay).toBe(0);
  expect(first.stdout).toMatch(/└─ l2-2-2[^]*from an L2[^]*critical write[^]*progress +passed/);
  for (const action of ['SEND', 'RECV', 'MULTICAST', 'ERROR']) {
    expect(first.stderr).toMatch(new RegExp(`^ *[\\d.]+ +\\S+ +${action} `, 'm'));
  }
  expect(first.stderr).toMatch(/db +MULTICAST +update +to l1-\d, l1-\d: "key-/);
});

test.for([
  ['l1: 0', 'all', 'db'],
  ['l1: 0, standbys: 1', 'crashes', 'db-2'],
])('in the flat tree { %s }, --faults %s hits the owner, %s', async ([shape, faults, owner]) => {
  const place = workspace({ 'cachetree.yaml': `shape: { ${shape} }` });
  const { code, stdout } = await place.call(
    `run --faults ${faults} --ops 600 --seed 2 --history h`,
  );
  expect(code, stdout).toBe(0);
  expect(stdout).not.toContain('down');
  const struck = place.history('h').flatMap(({ type, nodes }) => (type === 'fault' ? nodes : []));
  expect(struck).toContain(owner);
});

test('even one call gets a fault', async () => {
  const result = await workspace().json('run --ops 1 --faults all --seed 1');
  expect(result).toMatchObject({ faults: 1, ops: { total: 1 } });
});

test('a trace may be untidy, is cut short by --ops, and stays text in the log', async () => {
  const text = '\uFEFF a \r\n\r\n\x1b[2Jb\r\na\r\nc\r\n';
  const place = workspace({ 'cachetree.yaml': PAIR, trace: Buffer.from(text, 'utf16le') });
  const { stdout, stderr } = await place.call('run --trace trace --clients 1 --ops 3 --log --json');
  expect(JSON.parse(stdout)).toMatchObject({ ops: { total: 3 }, reads: { l2: 1, l1: 0, db: 2 } });
  expect(stderr).toContain('\\u001b[2Jb');
  expect(stderr).not.toContain('\x1b');
});

describe('addresses', () => {
  test.each(['--transport zmq', '--processes'])(
    'a port that the config names is in use: %s',
    async (flag) => {
      const { port } = await busyPort();
      const place = workspace({
        'cachetree.yaml': `nodes: { db: { address: "tcp://127.0.0.1:${port}" } }`,
      });
      const { code, stderr } = await place.call(`run ${flag}`);
      expect(stderr).toMatch(/cachetree.yaml: nodes.db.address: .* is already in use/);
      expect(code).toBe(2);
    },
  );

  test('a tree that spans hosts is run on free loopback ports', async () => {
    const { port, visits } = await busyPort();
    // The unspecified address is not loopback by name, yet would reach only this test's server.
    const place = workspace({
      'cachetree.yaml': `nodes: { db: { address: "tcp://0.0.0.0:${port}" }, c1: { parent: db } }`,
    });
    expect((await place.json('run --transport zmq --ops 20')).ops.ok).toBe(20);
    expect(visits).toEqual([]);
  });
});

test.for([
  ['--ops 0', /--ops.*whole number from 1/],
  ['--faults some', /none, crashes, all/],
  ['--processes --transport memory', /--processes needs --transport zmq/],
  ['--history nowhere/h', /--history: cannot write nowhere\/h: there is no folder nowhere/],
  ['--history tmp', /it is a folder/],
  ['--trace long --history ./long', /also the file of --trace/],
  ['--trace missing', /missing: no such file/],
  ['--trace blank', /blank: the trace is empty/],
  ['--trace long', /long, line 2: key is 70000 bytes/],
  ['--config pigeon', /pigeon: transport: .*allowed: memory, zmq/],
] as const)('run %s is refused', async ([flags, message]) => {
  const place = workspace({
    blank: '\n \n',
    long: `a\n${'k'.repeat(70_000)}`,
    pigeon: 'transport: pigeon',
  });
  const { code, stdout, stderr } = await place.call(`run ${flags}`);
  expect(stderr).toMatch(message);
  expect([code, stdout, stderr.trimEnd().split('\n').length]).toEqual([2, '', 1]);
});
