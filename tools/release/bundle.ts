import { join } from 'node:path';
import { build } from 'esbuild';
import type { Shell } from './shell.ts';

export const FORMATS = ['esm', 'cjs'] as const;

interface Bundle {
  readonly program: string;
  /** The folder whose node_modules are bundled. */
  readonly project: string;
  readonly format: (typeof FORMATS)[number];
  readonly minify?: boolean;
  readonly external?: string[];
}

/** Bundles a program into the folder of `host`, and gives what it prints there. */
export async function runBundled(host: Shell, bundle: Bundle): Promise<string> {
  const { program, project, ...options } = bundle;
  const outfile = join(host.folder, options.format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
  await build({
    ...options,
    stdin: { contents: program, resolveDir: project },
    bundle: true,
    platform: 'node',
    outfile,
    // The checkout's own tsconfig would lead from a package's name to its source.
    tsconfigRaw: {},
  });
  return host.run('node', outfile);
}
