import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { transformSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { Deployment } from '../operate/deployment.ts';
import { workspace } from '../run/support.ts';

const ROOT = fileURLToPath(new URL('../../../..', import.meta.url));
const SOURCES = {
  'lines.mjs': 'examples/transport/json-lines.ts',
  'map.mjs': 'tools/test/released/0.1.0/plugins/store.ts',
};
/** The same store, which notes what is done to it. */
const watched = (more = '') => `
  import { appendFileSync } from 'node:fs';
  import { mapStore } from './map.mjs';
  const note = (text) => appendFileSync('done', text + '\\n');
  export default (map = mapStore()) => ({
    ...map,
    open: (config) => (note('open ' + config.store), map.open(config)),
    ${more}
  });`;
const SCRATCH = "scratch: async () => ({ store: 'map:spare', dispose: () => note('dispose') })";
const TREE = 'lease: 10s, shape: { l1: 1, l2PerL1: 0 }';

function install(folder) {
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  for (const [name, source] of Object.entries(SOURCES)) {
    const { code } = transformSync(readFileSync(join(ROOT, source), 'utf8'), { loader: 'ts' });
    writeFileSync(join(folder, name), code);
  }
}

function withPlugins(files) {
  const place = workspace(files);
  install(place.cwd);
  return place;
}

test.for([
  ['--transport json-lines --plugin lines.mjs'],
  ['--transport json-lines --plugin lines.mjs --processes'],
  ['--transport zmq'],
])('run %s delays both ways of every hop', async ([flags]) => {
  const place = withPlugins({
    'cachetree.yaml': `{ ${TREE}, store: 'sqlite:a', delay: { min: 40ms, max: 45ms } }`,
  });
  const { latencyMs, replay } = await place.json(`run --ops 16 --seed 1 ${flags}`);
  // Most reads miss, which takes four hops.
  expect(latencyMs.read.p50).toBeGreaterThan(150);
  expect(replay.includes('--plugin lines.mjs')).toBe(flags.includes('--plugin'));
});

test("a run never opens a plugin's configured store", async () => {
  const place = withPlugins({
    'cachetree.yaml': `{ ${TREE}, store: 'map:real' }`,
    'story.yaml': `{ tree: { ${TREE}, store: 'map:real' }, items: { a: 1 }, steps: [settle] }`,
    'plain.mjs': watched(),
    'spare.mjs': watched(SCRATCH),
  });
  const { code, stderr } = await place.call('run --ops 20 --plugin plain.mjs');
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/scratch SQLite.*"map" has no scratch/),
  ]);
  expect(existsSync(join(place.cwd, 'done'))).toBe(false);

  await place.json('run story.yaml --plugin spare.mjs');
  await place.json('simulate --seeds 1 --ops 50 --config cachetree.yaml --plugin spare.mjs');
  expect(place.read('done')).toMatch(/^((open map:spare\n)+dispose\n){2}$/);
});

test('a served tree runs on a transport and a store from plugins', async () => {
  const tree = await Deployment.create({
    transport: 'json-lines',
    store: 'map:real',
    lease: '4s',
    shape: { l1: 1, l2PerL1: 0 },
    cache: { maxEntries: 'unlimited', maxBytes: 'unlimited' },
  });
  onTestFinished(() => tree.destroy());
  install(tree.folder);
  const lines = ['--plugin', 'lines.mjs'];
  expect(await tree.run('up', ...lines)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/no store named "map".*--plugin/),
  });
  const up = await tree.start('up', ...lines, '--plugin', 'map.mjs').ready();
  expect((await tree.run('set', 'a', 'b', ...lines)).code).toBe(0);
  expect((await tree.run('get', 'a', ...lines)).stdout).toBe('b\n');
  expect(JSON.parse((await tree.run('audit', '--json', ...lines)).stdout).verdict).toBe('pass');
  expect(await up.end('SIGTERM')).toBe(0);
});
