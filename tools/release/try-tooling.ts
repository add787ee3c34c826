import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { FORMATS, runBundled } from './bundle.ts';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';
import { CHECKOUT } from './workspace.ts';

export const EVERY_PLUGIN = readFileSync(new URL('every-plugin.js', import.meta.url), 'utf8');

/** Leaves external what docs/tooling.md says to. `host` is an empty folder, and gets only those. */
export async function tryBundles(tally: Tally, user: Shell, host: Shell): Promise<void> {
  const page = readFileSync(join(CHECKOUT, 'docs/tooling.md'), 'utf8');
  const external = page.match(/(?<=--external:)\S+/g) ?? [];
  mkdirSync(join(host.folder, 'node_modules'));
  for (const name of external) {
    symlinkSync(join(user.folder, 'node_modules', name), join(host.folder, 'node_modules', name));
  }
  for (const format of FORMATS) {
    for (const minify of [false, true]) {
      const bundle = { program: EVERY_PLUGIN, project: user.folder, format, minify, external };
      await tally.check(`an esbuild bundle as ${format}${minify ? ', minified' : ''}`, async () => {
        assert.equal(await runBundled(host, bundle), 'done\n');
      });
    }
  }
}

export function copyJestProject(user: Shell): void {
  cpSync(new URL('jest-project', import.meta.url), user.folder, { recursive: true });
}

export async function tryJest(tally: Tally, user: Shell): Promise<void> {
  for (const name of ['plugins', 'fake-timers', 'create-cache']) {
    await tally.check(`Jest passes ${name}.test.js, and exits by itself`, () =>
      user.run('node_modules/.bin/jest', `${name}.test.js`),
    );
  }
}
