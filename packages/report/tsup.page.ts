import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Options } from 'tsup';

const BUNDLED = ['d3-array', 'd3-scale', 'd3-selection', 'd3-zoom'];

/** The report's browser code and style sheet, which `--report` copies into each page. */
export function pageBuild(folder = '.'): Options[] {
  return ['page.ts', 'page.css'].map((file) => ({
    entry: [`${folder}/src/page/${file}`],
    tsconfig: `${folder}/src/page/tsconfig.json`,
    outDir: 'dist/page',
    outExtension: () => ({ js: '.js' }),
    format: 'iife',
    platform: 'browser',
    target: 'es2022',
    minify: true,
    banner: { js: licenceNotice() },
  }));
}

/** The licences of the bundled packages and of all that they depend on, each text once. */
function licenceNotice(): string {
  const names = new Set(BUNDLED);
  const namesByLicence = new Map<string, string[]>();
  for (const name of names) {
    const folder = dirname(dirname(createRequire(import.meta.url).resolve(name)));
    const read = (file: string): string => readFileSync(join(folder, file), 'utf8').trim();
    const { dependencies = {} } = JSON.parse(read('package.json')) as { dependencies?: object };
    for (const dependency of Object.keys(dependencies)) names.add(dependency);
    // A browser turns CR LF into LF before it checks the script against its hash.
    const licence = read('LICENSE').replaceAll('\r', '');
    namesByLicence.set(licence, [...(namesByLicence.get(licence) ?? []), name]);
  }
  const notices = [...namesByLicence].map(
    ([licence, users]) => `${users.join(', ')}:\n\n${licence}`,
  );
  return `/*! This page includes parts of D3.\n\n${notices.join('\n\n')}\n*/`;
}
