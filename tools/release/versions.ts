import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Shell } from './shell.ts';
import { manifestIn, packageFolders } from './workspace.ts';

export interface NodeRelease {
  /** Has commands run on this release. npm itself needs a later one than the packages do. */
  readonly running: NodeJS.ProcessEnv;
}

/** Installs npm's `node` package in an empty folder. */
export async function installNode(shell: Shell, version: string): Promise<NodeRelease> {
  const manifest = { private: true, dependencies: { node: version }, allowScripts: { node: true } };
  writeFileSync(join(shell.folder, 'package.json'), JSON.stringify(manifest));
  await shell.run('npm', 'install');

  const installed = join(shell.folder, 'node_modules/node');
  const running = { PATH: join(installed, 'bin') + delimiter + shell.path };
  assert.equal(await shell.with(running).run('node', '--version'), `v${version}\n`);
  return { running };
}

/** The lowest version that the packages allow of `node` and of each third-party dependency. */
export function floorsOf(source: string): Record<string, string> {
  const floors: Record<string, string> = {};
  for (const manifest of packageFolders(source).map(manifestIn)) {
    const { engines, dependencies, optionalDependencies } = manifest;
    const ranges = { ...engines, ...dependencies, ...optionalDependencies };
    for (const [name, range] of Object.entries(ranges)) {
      if (name.startsWith('@cachetree/')) continue;
      const parts = /^(?:\^|~|>=)?(\d+)(?:\.(\d+))?(?:\.(\d+))?(?: |$)/.exec(range);
      assert.ok(parts, `${manifest.name} gives no floor for ${name}: ${range}`);
      const floor = Array.from(parts.slice(1), (part = '0') => part).join('.');
      assert.equal((floors[name] ??= floor), floor, `the packages have two floors for ${name}`);
    }
  }
  return floors;
}
