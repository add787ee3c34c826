import { parseConfig } from '@cachetree/core';
import { Random } from '@cachetree/core/internal';
import { expect, test } from 'vitest';
import { drawFault, EVERY_KIND } from '../../src/faults/draw.ts';
import { inject } from '../../src/faults/fault-spec.ts';
import { onStage } from '../../src/harness/stage.ts';

const config = parseConfig({});
const times = (length, make) => Array.from({ length }, make);

function draw(mode, count) {
  const random = new Random(1);
  return times(count, () => drawFault(random, config, mode, { owner: 'db', clients: [] }));
}

test('a seed and a stream decide every choice', () => {
  const first = (random) => times(4, () => random.next());
  expect(first(new Random(7, 'a'))).toEqual(first(new Random(7, 'a')));
  for (const other of [new Random(8, 'a'), new Random(7, 'b'), new Random(7 + 2 ** 32, 'a')]) {
    expect(first(other)).not.toEqual(first(new Random(7, 'a')));
  }
});

test('choices cover their range and no more, and skewed ones favour the first', () => {
  const random = new Random(1);
  expect(new Set(times(200, () => random.int(2, 4)))).toEqual(new Set([2, 3, 4]));
  const names = times(200, () => random.weighted({ a: 1, b: 0, c: 3 }));
  expect(new Set(names)).toEqual(new Set(['a', 'c']));
  const counts = times(5, () => 0);
  for (let drawn = 0; drawn < 10_000; drawn++) counts[random.skewed(5)]++;
  expect(counts).toHaveLength(5);
  expect(counts).toEqual(counts.toSorted((a, b) => b - a));
});

test('"crashes" crashes every cache, and only caches', () => {
  const drawn = new Set(draw('crashes', 200).map(({ kind, node }) => `${kind} ${node}`));
  const caches = Object.keys(config.nodes).slice(1);
  expect(drawn).toEqual(new Set(caches.map((node) => `crash ${node}`)));
});

test('"all" draws every kind, the database included, and keeps clocks within 1% of each other', () => {
  const faults = draw('all', 500);
  expect(new Set(faults.map(({ kind }) => kind))).toEqual(new Set(Object.keys(EVERY_KIND)));
  expect(faults).toContainEqual(expect.objectContaining({ kind: 'crashAt', node: 'db' }));
  const rates = faults.flatMap(({ rate }) => rate ?? []);
  expect([Math.min(...rates), Math.max(...rates)]).toEqual([0.995, 1.005]);
});

test('every fault ends by itself', () =>
  onStage({ config, seed: 1 }, async (stage) => {
    for (const fault of draw('all', 60)) inject(stage.tree, fault);
    await stage.sleep(20 * config.lease);
    expect(await stage.settle()).toBe(true);
  }));
