import { connect, parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';
import { firstValueFrom } from 'rxjs';
import { expect, test } from 'vitest';
import { everywhere, expectError } from './rig.ts';

const BAD_KEYS = [
  undefined,
  null,
  7,
  {},
  Symbol('k'),
  'k'.repeat(65_537),
  'é'.repeat(32_769),
  '\ud800',
];
const BAD_EVERYWHERE = {
  timeout: [0, -1, NaN, 'soon', null],
  signal: [null, {}, true],
  critical: [1, 'yes'],
};
const BAD_IN_READS = { after: [5, '', 'abc', '-1', null] };
const BAD_IN_WRITES = { onSilence: ['retry'], ifVersion: [-1, 1.5, '1', null] };
const BAD_TTLS = { ttl: [0, -5, NaN, '1 fortnight', -Infinity] };

const cycle = {};
cycle.self = cycle;
const BAD_VALUES = [
  [undefined, /undefined/],
  [{ user: { id: () => 1 } }, /user\.id/],
  [() => 1, /function/],
  [Symbol('s'), /symbol/],
  [
    new (class Order {
      id = 1;
    })(),
    /Order.*serializer/,
  ],
  [[/x/], /RegExp/],
  [cycle, /self/],
  ['x'.repeat(5 * 2 ** 20), /4 MiB/],
];

function* each(...tables) {
  for (const [name, values] of tables.flatMap(Object.entries)) {
    for (const value of values) yield [{ [name]: value }, new RegExp(name)];
  }
  // Other caches take a time to live, or a flag, in this place.
  for (const options of [5000, 0, '5s', true]) yield [options, /options/];
  yield [{ critcal: true }, /critical.*critcal/];
}

everywhere((it) => {
  it('every call rejects a bad key, and none throws', async ({ connect, store }) => {
    const a = await connect();
    for (const key of BAD_KEYS) {
      await expectError(a.get(key), 'INVALID_KEY');
      await expectError(a.getEntry(key), 'INVALID_KEY');
      await expectError(a.getMany(['fine', key]), 'INVALID_KEY');
      await expectError(a.getOrSet(key, expect.unreachable), 'INVALID_KEY');
      await expectError(a.set(key, 1), 'INVALID_KEY');
      await expectError(a.delete(key), 'INVALID_KEY');
      await expectError(firstValueFrom(a.watch(key)), 'INVALID_KEY');
    }
    await expectError(a.getMany('abc'), 'INVALID_KEY', /array/);
    expect(store.groups).toEqual([]);
  });

  it('a value that would not come back is refused by name', async ({ connect, store }) => {
    const a = await connect();
    for (const [value, name] of BAD_VALUES) {
      await expectError(a.set('k', value), 'INVALID_VALUE', name);
      if (value !== undefined)
        await expectError(
          a.getOrSet('k', () => value),
          'INVALID_VALUE',
          name,
        );
    }
    expect(store.groups).toEqual([]);
  });

  it('a bad option is refused by name, on a hit as on a miss', async ({ connect, committed }) => {
    const a = await connect();
    await a.set('hit', 1);
    await a.get('hit');
    for (const key of ['hit', 'miss']) {
      for (const [options, name] of each(BAD_EVERYWHERE, BAD_IN_READS)) {
        await expectError(a.get(key, options), 'INVALID_CONFIG', name);
        await expectError(a.getEntry(key, options), 'INVALID_CONFIG', name);
        await expectError(a.getMany([key], options), 'INVALID_CONFIG', name);
        await expectError(a.getOrSet(key, expect.unreachable, options), 'INVALID_CONFIG', name);
      }
      await expectError(a.getOrSet(key, 'a value'), 'INVALID_CONFIG', /loader/);
    }
    for (const [options, name] of each(BAD_EVERYWHERE, BAD_IN_WRITES)) {
      await expectError(a.set('miss', 1, options), 'INVALID_CONFIG', name);
      await expectError(a.delete('miss', options), 'INVALID_CONFIG', name);
    }
    for (const [options, name] of each(BAD_TTLS)) {
      await expectError(a.set('miss', 1, options), 'INVALID_CONFIG', name);
      await expectError(a.getOrSet('miss', expect.unreachable, options), 'INVALID_CONFIG', name);
    }
    expect(committed('miss')).toEqual([]);
  });

  it('a tree refuses unknown nodes and bad client options', async ({ tree, embed }) => {
    await expectError(tree.connect({ embed, via: 'nowhere' }), 'INVALID_CONFIG', /via.*l2-1-1/);
    for (const [defaults, name] of each(BAD_EVERYWHERE, BAD_IN_READS, BAD_IN_WRITES, BAD_TTLS)) {
      const named = typeof defaults === 'object' ? name : /defaults/;
      await expectError(tree.connect({ embed, defaults }), 'INVALID_CONFIG', named);
    }
    for (const [options, name] of [
      [{ results: 'shared' }, /results.*frozen/],
      [{ serializer: { stringify: String } }, /serializer.*parse/],
      [{ serializer: null }, /serializer/],
    ]) {
      await expectError(tree.connect({ embed, ...options }), 'INVALID_CONFIG', name);
    }
    await expectError(tree.connect({ embed: 'yes' }), 'INVALID_CONFIG', /embed/);
    await expectError(tree.connect({ embed, name: 'db' }), 'INVALID_CONFIG', /name/);
    await expectError(tree.connect('l2-1-1'), 'INVALID_CONFIG', /options/);
    await expectError(tree.recover('nowhere'), 'INVALID_CONFIG', /l1-1/);
    expect(() => tree.crash('nowhere')).toThrow(/l1-1/);
    expect(() => tree.crash('db', { recoverAfter: 'soon' })).toThrow(/recoverAfter/);
    expect(() => tree.crash('db', 500)).toThrow(/options/);
    expect((await tree.snapshot()).db.up).toBe(true);
  });
});

test.each([startTree, connect])('%o explains a wrong config or plugin', async (open) => {
  const plugins = [memory()];
  const config = parseConfig({});
  for (const unparsed of [
    undefined,
    'tree.yaml',
    { transport: 'memory' },
    Promise.resolve(config),
  ]) {
    await expectError(open(unparsed, { plugins }), 'INVALID_CONFIG', /parseConfig/);
  }
  await expectError(open(config), 'INVALID_CONFIG', /plugins/);
  await expectError(open(config, { plugins: [memory] }), 'INVALID_CONFIG', /memory\(\)/);
  await expectError(open(parseConfig({ transport: 'zmq' }), { plugins }), 'INVALID_CONFIG', /zmq/);
});
