import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseConfig } from '@cachetree/core';
import { expect, onTestFinished, test } from 'vitest';
import { pluginsFor } from '../../src/plugins/plugins.ts';
import { backendsFor } from '../../src/plugins/scratch.ts';
import { scratchFolder } from '../cli.ts';

const TRANSPORT = "({ kind: 'transport', name: 'pigeon', network() {} })";
const STORE = "({ kind: 'store', name: 'loft', open() {} })";
const config = parseConfig({ transport: 'pigeon', store: 'loft:real' });

function workIn(files) {
  const [before, folder] = [process.cwd(), scratchFolder()];
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  process.chdir(folder);
  onTestFinished(() => process.chdir(before));
}

const load = (...plugin) => pluginsFor(config, { plugin }, { needsStore: true });
const BOTH = `export default [${TRANSPORT}, ${STORE}]`;

test.for([
  ['./p.mjs', { 'p.mjs': BOTH }],
  [
    'a b/p.mjs',
    { 'a b/p.mjs': `export const t = ${TRANSPORT}; export const s = async () => ${STORE}` },
  ],
  ['p.cjs', { 'p.cjs': `module.exports = () => [${TRANSPORT}, ${STORE}]` }],
  ['./p', { 'p.js': `exports.default = () => ${TRANSPORT}; exports.store = ${STORE}` }],
  [
    'old',
    { 'node_modules/old/index.js': `module.exports = { t: ${TRANSPORT}, s: () => ${STORE} }` },
  ],
  [
    '@only/esm',
    {
      'node_modules/@only/esm/package.json': '{ "exports": { ".": { "import": "./main.mjs" } } }',
      'node_modules/@only/esm/main.mjs': BOTH,
    },
  ],
])('--plugin %s is found', async ([specifier, files]) => {
  workIn(files);
  const names = (await load(specifier)).map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(['pigeon', 'loft', 'zmq']));
});

test('no more functions are called than the config needs', async () => {
  const wipe = "import fs from 'node:fs'; export const wipe = () => fs.writeFileSync('wiped', '');";
  workIn({
    't.mjs': `${wipe} export const transport = ${TRANSPORT}`,
    's.mjs': `${wipe} export default () => ${STORE}`,
  });
  await load('t.mjs', 's.mjs');
  expect(existsSync('wiped')).toBe(false);
});

test.for([
  [undefined, /^--plugin p.mjs: there is no such file or package/],
  ["throw new Error('no licence')", /^--plugin p.mjs: cannot be loaded: no licence/],
  ["export default { kind: 'store', name: 'loft' }", /^--plugin p.mjs: exports no plugin/],
  ["export function loft() { throw 'no URL' }", /^--plugin p.mjs: .*loft\(\) threw: no URL/],
  [`export default ${STORE}`, /no transport named "pigeon".*--plugin MODULE$/],
  [
    `export default ${TRANSPORT}; export function loft() { throw 'no URL' }`,
    /no store named "loft".*--plugin MODULE.*threw: no URL/,
  ],
])('the module %j is refused', async ([text, message]) => {
  workIn(text ? { 'p.mjs': text } : {});
  await expect(load('p.mjs')).rejects.toThrow(message);
});

test('a scratch store may not be the configured one', async () => {
  const store = `{ ...${STORE}, scratch: async ({ store }) => ({ store, dispose() {} }) }`;
  workIn({ 'p.mjs': `export default [${TRANSPORT}, ${store}]` });
  const backends = await backendsFor(config, { plugin: ['p.mjs'] });
  await expect(backends.scratchOf(config)).rejects.toThrow(/"loft" made no scratch store/);
});
