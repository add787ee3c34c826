import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';
import { entryPoints, tool } from './workspace.ts';

/** The expected error shows that the types were found, and are not `any`. */
const TYPED_PROGRAM = `
import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

export async function price(): Promise<number | undefined> {
  const tree = await startTree(parseConfig({}), { plugins: [memory()] });
  const cache = await tree.connect();
  // @ts-expect-error A key is a string.
  await cache.get(1);
  return cache.get<number>('price');
}
`;

const STRICT = ['--noEmit', '--strict', '--exactOptionalPropertyTypes', '--skipLibCheck', 'false'];
const NODE_20 = ['--module', 'node16', '--target', 'es2022', '--lib', 'es2022', '--types', 'node'];

/** `source` is the repository that was released. */
export async function tryLibrary(tally: Tally, user: Shell, source: string): Promise<void> {
  await tryEntryPoints(tally, user, entryPoints(source), TYPED_PROGRAM);
  await tally.check("the README's example runs, and exits by itself", async () => {
    const readme = readFileSync(join(source, 'README.md'), 'utf8');
    const example = /^```js\r?\n(.*?)^```/ms.exec(readme)?.[1];
    assert.ok(example, 'README.md has no js block');
    await user.run('node', user.write('readme.mjs', example));
  });
}

/** Loads each entry in both module forms, and compiles `typed` against the types of each form. */
export async function tryEntryPoints(
  tally: Tally,
  user: Shell,
  entries: string[],
  typed: string,
): Promise<void> {
  for (const [form, load, extension] of [
    ['import', 'await import', 'm'],
    ['require', 'require', 'c'],
  ]) {
    await tally.check(`${form} of every entry point`, async () => {
      const lines = entries.map(
        (entry) =>
          `if (!Object.keys(${load}('${entry}')).length) throw new Error('${entry} is empty');`,
      );
      await user.run('node', user.write(`load.${extension}js`, lines.join('\n')));
    });
    await tally.check(`types for ${form}, in a strict project`, async () => {
      const lines = entries.map((entry, index) => `export * as e${index} from '${entry}';`);
      const file = user.write(`typed.${extension}ts`, typed + lines.join('\n'));
      await user.run(tool('tsc'), ...STRICT, ...NODE_20, file);
    });
  }
}

export async function inspectTarball(user: Shell, tarball: string): Promise<void> {
  const files = (await user.run('tar', '-tzf', tarball)).trim().split('\n');
  const others = files.filter((file) => !/^package\/(dist|bin)\//.test(file)).sort();
  assert.deepEqual(others, ['package/LICENSE', 'package/README.md', 'package/package.json']);
  await user.run(tool('publint'), 'run', tarball, '--strict');
  await user.run(tool('attw'), tarball, '--no-definitely-typed');
}
