import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import type { OpLine } from '@cachetree/checker';
import { parseConfig } from '@cachetree/core';
import { Collector, reportDataOf } from '@cachetree/report/internal';
import type { Diagram, Op, ReportData } from '@cachetree/report/internal';
import { parseScenario, playScenario } from '@cachetree/testkit/internal';
import { describe, expect, test } from 'vitest';
import { runLoad } from '../../src/run/run-load.ts';
import { cachetree, scratchFolder } from '../cli.ts';

const NAMES = { title: '', command: '' };

async function randomRun(seed: number, collector = new Collector()) {
  const options = { config: parseConfig({}), seed, listen: collector.listen };
  const { history: lines, report, config } = await runLoad({ faults: 'all', ops: 1500 }, options);
  return { lines, ...reportDataOf({ ...NAMES, lines, audit: report, config, collector }) };
}

async function played(steps: string) {
  const collector = new Collector();
  const cast = 'items: { a: 1 }\nclients: { ann: l2-1-1, ben: l2-1-2 }';
  const scenario = parseScenario(`title: t\n${cast}\nsteps:\n${steps}`);
  const { history: lines, report, config } = await playScenario(scenario, collector);
  return reportDataOf({ ...NAMES, lines, audit: report, config, collector }).diagram;
}

function routeOf({ hops }: Diagram, { path }: Op) {
  return path.map((index) => hops[index]!).map(({ type, from, to }) => `${type} ${from}>${to}`);
}

function dataIn(file: string): ReportData {
  const packed = /application\/gzip">([^<]*)/.exec(readFileSync(file, 'utf8'))![1]!;
  return JSON.parse(gunzipSync(Buffer.from(packed, 'base64')).toString());
}

/** Holds the paths, which come from messages, against the history, which comes from clients. */
function expectPathsToAgree(diagram: Diagram, lines: readonly { type: string }[]) {
  const ops = new Map(lines.filter((l): l is OpLine => l.type === 'op').map((op) => [op.id, op]));
  const answered = diagram.ops.filter(({ id }) => ops.get(id)!.outcome === 'ok');
  expect(answered.length).toBeGreaterThan(50);
  for (const { id, path } of answered) {
    const { client, key, op, source, version, critical } = ops.get(id)!;
    const hops = path.map((index) => diagram.hops[index]!);
    expect(
      hops.filter((hop) => hop.type !== 'attached' && hop.key !== key),
      id,
    ).toEqual([]);
    const replies = hops.filter(({ type }) => type === (op === 'read' ? 'value' : 'written'));
    const origins: string[] = [];
    // A node's source answered it after the last time that the node itself was asked.
    for (let to = client, askedAt = 0; ;) {
      const reply = replies.findLast((hop) => hop.to === to && hop.received! >= askedAt);
      if (!reply) break;
      if (version) expect(reply.detail, id).toBe(`v${version}`);
      const asked = hops.findLast(
        (hop) => hop.from === to && hop.to === reply.from && hop.received! <= reply.sent,
      );
      askedAt = asked!.received!;
      origins.push((to = reply.from));
    }
    expect(origins.at(-1)?.slice(0, 2), id).toBe(source ?? 'db');
    if (op === 'read') continue;
    for (const { type, detail } of hops) if (type === 'update') expect(detail).toBe(`v${version}`);
    if (!critical)
      expect(
        hops.map(({ type }) => type),
        id,
      ).not.toContain('fence');
  }
}

describe('paths', () => {
  test.each([1, 2, 3])(
    'lead from each answer to its source, under faults (seed %i)',
    async (seed) => {
      const { diagram, lines, tree } = await randomRun(seed);
      expectPathsToAgree(diagram, lines);
      expect(diagram.caveats).toEqual([]);
      const { l2, l1, db } = tree.reads;
      expect(tree.nodes.reduce((sum, { reads }) => sum + reads, 0)).toBe(l2 + l1 + db);

      // A fence at the database is up from within its own write's call until that write's commit.
      const fences = diagram.spans.filter(
        ({ kind, lanes }) => kind === 'fence' && lanes[0] === 'db',
      );
      expect(fences.length).toBeGreaterThan(10);
      for (const fence of fences) {
        const op = diagram.ops.find(({ id }) => id === fence.op)!;
        expect(op).toMatchObject({ key: fence.key, kind: expect.stringContaining('critical') });
        expect(fence.from).toBeGreaterThan(op.start);
        const commit = diagram.marks.find((mark) => mark.kind === 'commit' && mark.op === op.id);
        if (commit) expect(fence.to).toBeLessThanOrEqual(commit.at + 0.001);
      }
    },
  );

  test('of two reads that share a fetch both include it', async () => {
    const diagram = await played(
      '  - start: { ann: { get: a } }\n    as: x\n  - ben: { get: a }\n  - await: x',
    );
    expect(diagram.hops.filter(({ type, to }) => type === 'read' && to === 'db')).toHaveLength(1);
    const routes = diagram.ops.map((op) => routeOf(diagram, op));
    expect(routes.map((route) => route.length)).toEqual([6, 6]);
    for (const route of routes) expect(route).toContain('read l1-1>db');
  });

  test('of an aborted write include its fence and the lifting of it', async () => {
    const write = '{ set: a, to: 2, critical: true, onSilence: abort, expect: { error: ABORTED } }';
    const diagram = await played(`  - crash: l1-2\n  - ann: ${write}`);
    expect(routeOf(diagram, diagram.ops[0]!)).toEqual(
      expect.arrayContaining(['fence db>l1-1', 'ack l1-1>db', 'lift db>l1-1']),
    );
    const toTheDead = diagram.hops.find(({ type, to }) => type === 'fence' && to === 'l1-2');
    expect(toTheDead).toMatchObject({ received: undefined });
    expect(diagram.marks).toContainEqual(
      expect.objectContaining({ text: 'aborts rather than wait', op: 'ann-w1' }),
    );
  });
});

describe('a long run', () => {
  test('says how many messages it left out, and where', async () => {
    const { diagram } = await randomRun(1, new Collector(2000));
    expect(diagram.hops.length).toBeLessThanOrEqual(2000);
    expect(diagram.caveats).toEqual([expect.stringMatching(/only part.* of [\d,]+ messages/)]);
    expect(diagram.omissions.length).toBeGreaterThan(0);
    for (const { from, to } of diagram.omissions) {
      expect(diagram.hops.filter(({ sent }) => sent > from && sent < to)).toEqual([]);
    }
  });
});

describe('--report', () => {
  test('has the messages of a tree whose nodes are processes', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'cachetree.yaml'), 'shape: { l1: 1, l2PerL1: 1 }\nlease: 8s');
    const args = ['run', '--processes', '--ops', '100', '--history', 'h', '--report', 'r.html'];
    expect(await cachetree(args, { cwd })).toMatchObject({ code: 0 });
    const lines = readFileSync(join(cwd, 'h'), 'utf8').trim().split('\n');
    expectPathsToAgree(
      dataIn(join(cwd, 'r.html')).diagram,
      lines.map((line) => JSON.parse(line)),
    );
  });

  test('fails with a scenario whose expectation is unmet', async () => {
    const cwd = scratchFolder();
    const steps = 'steps:\n  - ann: { get: a, expect: { value: 2 } }';
    writeFileSync(join(cwd, 's.yaml'), `title: t\nclients: { ann: l2-1-1 }\n${steps}`);
    expect(await cachetree(['run', 's.yaml', '--report', 'r.html'], { cwd })).toMatchObject({
      code: 1,
    });
    expect(dataIn(join(cwd, 'r.html'))).toMatchObject({
      verdict: 'fail',
      problems: [expect.stringContaining('s.yaml, line 4')],
    });
  });

  test('draws the replay of a simulated seed', async () => {
    const cwd = scratchFolder();
    const faults = '[{ at: 1, crash: { node: l1-1, recoverAfter: 20 } }]';
    writeFileSync(join(cwd, 'seed-3.yaml'), `simulation: { seed: 3, ops: 200, faults: ${faults} }`);
    const args = ['run', 'seed-3.yaml', '--report', 'r.html'];
    expect(await cachetree(args, { cwd })).toMatchObject({ code: 0, stderr: '' });
    const page = dataIn(join(cwd, 'r.html'));
    expect(page).toMatchObject({ verdict: 'pass', command: 'cachetree run seed-3.yaml' });
    expect(page.facts).toContain('1 fault');
    expect(page.diagram.hops.length).toBeGreaterThan(0);
  });

  test('neither replaces the history nor draws one that cannot be read', async () => {
    const cwd = scratchFolder();
    writeFileSync(join(cwd, 'h'), '{');
    const onItself = await cachetree(['check', 'h', '--report', 'h'], { cwd });
    expect(onItself).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('also the file of the history'),
    });
    expect(await cachetree(['check', 'h', '--report', 'r.html'], { cwd })).toMatchObject({
      code: 2,
    });
    expect([readFileSync(join(cwd, 'h'), 'utf8'), existsSync(join(cwd, 'r.html'))]).toEqual([
      '{',
      false,
    ]);
  });
});

test('the title names the faults that fired, and no value looks like a version', async () => {
  const cwd = scratchFolder();
  const flags = '--faults all --ops 100 --seed 3 --history h --report r'.split(' ');
  await cachetree(['run', ...flags], { cwd });
  const lines = readFileSync(join(cwd, 'h'), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  const fired = new Set(lines.filter(({ type }) => type === 'fault').map(({ kind }) => kind));
  const { title } = dataIn(join(cwd, 'r'));
  expect(title).toMatch(/^Random calls with crashes/);
  expect(title.split(/, | and /)).toHaveLength(fired.size);
  const written = lines.filter(({ op }) => op === 'write').map(({ value }) => value);
  expect(written.length).toBeGreaterThan(0);
  expect(written.filter((value) => /^v?\d+$/.test(value))).toEqual([]);
});
