// These bundle the builds, which `npm run test:long` makes first. The rehearsal adds the native plugins.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FORMATS, runBundled } from '../release/bundle.ts';
import { Shell } from '../release/shell.ts';
import { CHECKOUT } from '../release/workspace.ts';

function emptyFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cachetree-bundle-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return new Shell(folder);
}

describe.each(FORMATS)('a bundle as %s, with no node_modules beside it', (format) => {
  test('parses a config', async () => {
    const program = `
      import { parseConfig } from '@cachetree/core';
      console.log(parseConfig({ lease: '3s' }).lease);`;
    expect(await runBundled(emptyFolder(), { program, project: CHECKOUT, format })).toBe('3000\n');
  });

  test('reads YAML and runs a tree, minified', async () => {
    const host = emptyFolder();
    writeFileSync(join(host.folder, 'good.yaml'), 'lease: 10s\n');
    writeFileSync(join(host.folder, 'bad.yaml'), 'lease: 10s\nlease: 20s\n');
    const program = `
      import { loadConfig, startTree } from '@cachetree/core';
      import { memory } from '@cachetree/transport-memory';
      loadConfig('good.yaml').then(async (config) => {
        const tree = await startTree(config, { plugins: [memory()] });
        const cache = await tree.connect({ embed: true });
        await cache.set('prices', new Map([['tea', 4n]]));
        console.log(await cache.get('prices'));
        await loadConfig('bad.yaml').catch((error) => console.log(String(error)));
        await tree.close();
      });`;
    expect(await runBundled(host, { program, project: CHECKOUT, format, minify: true })).toMatch(
      /^Map\(1\) { 'tea' => 4n }\nCachetreeError: .*bad\.yaml.*2.*duplicate key/,
    );
  });
});
