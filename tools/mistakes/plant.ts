import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';
import type { Edit } from './mistakes.ts';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const ROLES = join(ROOT, 'packages/core/src/roles');

/** The edited text of each file, by path. Throws if the source has moved on from an edit. */
export function editedSources(edits: readonly Edit[]): Map<string, string> {
  const sources = new Map<string, string>();
  for (const { file, from, to } of edits) {
    const path = join(ROLES, file);
    const pieces = (sources.get(path) ?? readFileSync(path, 'utf8')).split(from);
    if (pieces.length !== 2) {
      const found = `${file} has ${JSON.stringify(from)} ${pieces.length - 1} times, not once`;
      throw new Error(`${found}: bring tools/mistakes/mistakes.ts up to date`);
    }
    sources.set(path, pieces.join(to));
  }
  return sources;
}

/** Bundles a copy of the command line with the edits in it. The source on disk is not touched. */
export async function plant(edits: readonly Edit[], outfile: string): Promise<void> {
  const unused = editedSources(edits);
  const planter: Plugin = {
    name: 'plant',
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const contents = unused.get(path);
        return unused.delete(path) ? { contents, loader: 'ts' } : undefined;
      });
    },
  };
  await build({
    entryPoints: [join(ROOT, 'packages/cli/src/main.ts')],
    tsconfig: join(ROOT, 'tsconfig.base.json'),
    outfile,
    bundle: true,
    platform: 'node',
    format: 'cjs',
    // Native modules and drivers, which a run in memory never loads.
    external: ['zeromq', 'better-sqlite3', 'pg'],
    plugins: [planter],
    logLevel: 'error',
  });
  if (unused.size > 0) throw new Error(`${[...unused.keys()]} did not reach the bundle`);
}
