import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transform } from 'esbuild';
import { FORMATS } from './bundle.ts';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';
import { tryEntryPoints } from './try-library.ts';
import { manifestIn } from './workspace.ts';

/** Exact, because releases next to these were reported as malicious. */
export const KEYV_5 = 'keyv@5.6.0';
export const KEYV_6 = 'keyv@6.1.0';

const PROGRAM = readFileSync(new URL('keyv-user.js', import.meta.url), 'utf8');

/** The expected error shows that the types were found, and are not `any`. */
const TYPED_PROGRAM = `
import { createCache } from 'cachetree';
import { createKeyv, KeyvCachetree } from 'cachetree/keyv';
import { Keyv } from 'keyv';

export async function prices(): Promise<Keyv<number>[]> {
  const cache = await createCache<string>();
  // @ts-expect-error A ttl is a number.
  createKeyv(cache, { ttl: '1h' });
  return [createKeyv<number>(cache, { critical: true }), new Keyv<number>(new KeyvCachetree(cache))];
}
`;

/** Expects an install of `cachetree` and of that `release` of Keyv. */
export async function tryKeyv(
  tally: Tally,
  user: Shell,
  release: string,
  newDatabase: () => Promise<string>,
): Promise<void> {
  await tryEntryPoints(tally, user, ['cachetree/keyv'], TYPED_PROGRAM);
  for (const format of FORMATS) {
    await tally.check(`two caches share a store through ${release}, as ${format}`, async () => {
      assert.equal(`keyv@${manifestIn(join(user.folder, 'node_modules/keyv')).version}`, release);
      const { code } = await transform(PROGRAM, { format });
      const file = user.write(`keyv-user.${format === 'esm' ? 'mjs' : 'cjs'}`, code);
      const service = user.with({ DATABASE_URL: await newDatabase() });
      assert.equal(await service.run('node', file), 'done\n');
    });
  }
}
