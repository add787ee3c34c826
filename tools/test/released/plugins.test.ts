import { parseConfig, startTree } from '@cachetree/core';
import { storeConformance, transportConformance } from '@cachetree/core/conformance';
import { freePorts } from '@cachetree/core/internal';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { tool } from '../../release/workspace.ts';
import { Reader } from '../docs/reader.ts';
import { RELEASES, scratchFolder } from './releases.ts';

const IS_LONG = inject('effort') > 1;
const PATIENT = { timeout: '1 min' };
const scratch = scratchFolder();

describe.each(RELEASES)('$version', async ({ path, files }) => {
  const { jsonLines } = await import(path('plugins/transport.ts'));
  const { mapStore } = await import(path('plugins/store.ts'));

  describe('its transport', () => {
    for (const { name, run } of transportConformance(jsonLines)) test(name, run);
  });

  describe('its store', () => {
    const fresh = () => ({ plugin: mapStore(), store: 'map:' });
    for (const { name, run } of storeConformance(fresh)) test(name, run);
  });

  test('its transport and its store carry a tree, through a restart and an expiry', async () => {
    const basePort = await freePorts(7);
    const config = parseConfig({ transport: 'json-lines', store: 'map:', lease: '1s', basePort });
    const tree = await startTree(config, { plugins: [jsonLines, mapStore()] });
    onTestFinished(() => tree.close());
    const writer = await tree.connect({ via: 'l2-1-1' });
    const reader = await tree.connect({ via: 'l1-2', embed: true });

    const large = 'x'.repeat(1_000_000);
    const keys = Array.from({ length: 12 }, (_, index) => `large ${index}`);
    for (const key of keys) await writer.set(key, large, PATIENT);
    expect(await reader.getOrSet('price', () => 10, PATIENT)).toBe(10);
    await writer.set('price', 12, { critical: true, ...PATIENT });
    expect(await reader.get('price', PATIENT)).toBe(12);
    await writer.set('brief', 1, { ttl: 100, ...PATIENT });

    tree.crash('db');
    await tree.recover('db');
    const values = await reader.getMany(keys, PATIENT);
    expect(values.map((value) => value === large)).toEqual(keys.map(() => true));
    await writer.delete('price', { critical: true, ...PATIENT });
    expect(await reader.get('price', PATIENT)).toBeUndefined();
    const stored = async () => (await tree.snapshot()).db.items.map(({ key }) => key).sort();
    await expect.poll(stored, { timeout: 60_000 }).toEqual(keys.toSorted());
  });

  if (IS_LONG) {
    test("its TypeScript compiles against the builds' declarations", async () => {
      const reader = new Reader(scratch);
      const compilerOptions = {
        module: 'nodenext',
        target: 'es2022',
        lib: ['es2023'],
        types: ['node'],
        strict: true,
        noUncheckedIndexedAccess: true,
        skipLibCheck: true,
        noEmit: true,
      };
      const sources = files('.').flatMap((file) => (file.endsWith('.ts') ? path(file) : []));
      reader.save('tsconfig.json', JSON.stringify({ compilerOptions, files: sources }));
      expect(await reader.type(`'${tool('tsc')}'`)).toBe('');
    });
  }
});
