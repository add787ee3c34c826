import { audit } from '@cachetree/checker';
import { Collector, reportDataOf } from '@cachetree/report/internal';
import { parseScenario, playScenario } from '@cachetree/testkit/internal';
import { describe, expect, test } from 'vitest';
import { workspace } from './support.ts';

const SCENARIO = `
title: Invalidations
clients: { ann: l2-1-1, ben: l2-2-1 }
steps:
  - ann: { set: a, to: 1, tags: [t] }
  - ben: { get: a }
  - ann: { invalidate: [t, "u\\e[2J"], critical: true }
  - start: { ben: { getOrSet: b, load: 2, tags: [t], hold: slow } }
    as: first
  - until: { loading: slow }
  - start: { ben: { getOrSet: b, load: 3, tags: [t] } }
    as: joiner
  - wait: 50ms
  - release: slow
  - await: first
  - await: joiner
  - sql: { invalidate: t }
  - ben: { sync: true, critical: true }
  - ann: { keys: true }
  - ann: { set: k, to: 4, namespace: shop }
  - ann: { clear: true, namespace: shop }
`;

async function played() {
  const collector = new Collector();
  const { history, report, config } = await playScenario(parseScenario(SCENARIO), collector);
  expect(report.violations).toEqual([]);
  return { lines: history, audit: report, config, collector, title: '', command: '' };
}

describe('a run with invalidations', () => {
  test('is recorded with the loader behind each value, and a critical sync as one call', async () => {
    const { lines } = await played();
    const ops = lines.filter((line) => line.type === 'op');
    const { loaderStart } = ops.find(({ loaded }) => loaded)!;
    const loads = lines.filter((line) => line.type === 'load');
    const fromTheFirst = { key: 'b', value: 2, tags: ['t'], loaderStart };
    expect(loads).toMatchObject([fromTheFirst, fromTheFirst]);
    expect(loads[1]!.start).toBeGreaterThan(loaderStart!);

    const [drain, whole] = ops.filter(({ op }) => op === 'sync');
    expect(whole).toMatchObject({
      critical: true,
      start: drain!.start,
      version: drain!.position! + 1,
    });
    expect(lines.filter((line) => line.type === 'commit' && line.covers)).toMatchObject([
      { covers: { tags: ['t', 'u\x1b[2J'] }, critical: true },
      { covers: { tags: ['t'] }, drained: true },
      { covers: {}, id: whole!.id },
      { covers: { prefixes: ['\x1eshop\x1f'] } },
    ]);
  });

  test('is drawn with their paths, fences and commits', async () => {
    const { ops, hops, spans, marks } = reportDataOf(await played()).diagram;
    const typesOf = (path: readonly number[]) => [...new Set(path.map((i) => hops[i]!.type))];
    const { id, call, path } = ops.find(({ kind }) => kind === 'critical invalidate')!;
    expect(call).toBe('critical invalidate tag t, tag u\\u001b[2J');
    expect(typesOf(path)).toEqual(['write', 'fence', 'ack', 'invalidation', 'written']);
    expect(typesOf(ops.find(({ kind }) => kind === 'sync')!.path)).toEqual(['query', 'page']);
    const fences = spans.filter(({ op }) => op === id);
    expect(fences.map(({ lanes }) => lanes[0])).toEqual(expect.arrayContaining(['db', 'l2-2-1']));
    const lastHeard = Math.max(...path.map((i) => hops[i]!.received!));
    expect(fences.filter(({ to, text }) => to > lastHeard || !text.includes('tag t'))).toEqual([]);
    expect(marks.map(({ text }) => text)).toEqual(
      expect.arrayContaining([
        'SQL invalidates tag t',
        'commit v4: tag t invalidated from the outbox',
        'commit v6: shop › k = 4',
        'commit v7: namespace shop invalidated',
      ]),
    );
  });

  test('shows the getOrSet and the transaction that prove a violation', async () => {
    const { lines: real, ...source } = await played();
    const load = real.find((line) => line.type === 'load')!;
    const lines = [...real, { ...load, id: 'late', start: 1e5, end: 1e5 }];
    const { violations, diagram } = reportDataOf({ ...source, lines, audit: audit(lines) });
    const transactions = [diagram.marks.find(({ kind }) => kind === 'sql')!.at];
    expect(violations).toContainEqual(
      expect.objectContaining({ guarantee: 'source', transactions }),
    );
    expect(diagram.ops.filter(({ kind }) => kind === 'getOrSet')).toMatchObject([{ id: 'late' }]);
  });

  test('is logged in words, and its history is judged again from the file', async () => {
    const place = workspace({ 's.yaml': SCENARIO });
    const { stderr } = await place.call('run s.yaml --log --history h');
    for (const row of [
      /write +to l2-1-1: "a" = 1 with tag t$/m,
      /write +to l2-1-1: invalidate tag t, tag u\\u001b\[2J, critical$/m,
      /MULTICAST +fence +to l1-1, l1-2: tag t, /,
      /MULTICAST +invalidation +to l1-1, l1-2: tag t, version 4$/m,
      /commit +tag t invalidated from the outbox, version 4$/m,
      /query +to l2-2-1: sync$/m,
      /commit +"shop › k", version 6$/m,
      /commit +namespace shop invalidated, version 7$/m,
    ]) {
      expect(stderr).toMatch(row);
    }
    expect(stderr).not.toContain('\x1b');
    expect((await place.call('check h')).stdout).toMatch(/source +passed/);
  });
});
