import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build, type Plugin } from 'esbuild';

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));

/** An application's folder, with the built `cachetree` in its `node_modules`. It goes at exit. */
export const FOLDER = mkdtempSync(join(tmpdir(), 'cachetree-fleet-'));
process.once('exit', () => rmSync(FOLDER, { recursive: true, force: true }));

/** Or the recorder would bring all of testkit and core with it. */
const dropUnused: Plugin = {
  name: 'drop-unused',
  setup: (builder) =>
    builder.onResolve({ filter: /^\..*\.ts$/ }, ({ path, resolveDir }) => ({
      path: join(resolveDir, path),
      sideEffects: false,
    })),
};

/** Hundreds of processes are started, and to compile in each would take most of the time. */
export async function buildPrograms(): Promise<void> {
  mkdirSync(join(FOLDER, 'node_modules'));
  symlinkSync(pathOf('../../packages/cachetree'), join(FOLDER, 'node_modules/cachetree'));
  await build({
    entryPoints: ['service', 'script'].map((name) => pathOf(`programs/${name}.ts`)),
    outdir: FOLDER,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    platform: 'node',
    format: 'esm',
    plugins: [dropUnused],
    external: ['cachetree'],
    banner: { js: "const require = (await import('node:module')).createRequire(import.meta.url);" },
  });
}

export function commandOf(program: 'service' | 'script'): string[] {
  return [process.execPath, join(FOLDER, `${program}.mjs`)];
}
