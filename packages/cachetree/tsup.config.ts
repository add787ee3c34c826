// This package carries the code of the others. If it depended on them, npm would install their
// native modules with it.
import { rmSync } from 'node:fs';
import type { Options } from 'tsup';
import { carrying, packageBuild, requireChunks, requiring, type Plugin } from '../../tsup.base.ts';
import { pageBuild } from '../report/tsup.page.ts';

/** The command finds its programs and the report's page from a manifest, which here is this one. */
const ownManifest: Plugin = {
  name: 'own-manifest',
  renderChunk: (code) => ({
    code: code.replace(/@cachetree\/\w+\/package\.json/g, 'cachetree/package.json'),
  }),
};

const drivers = [
  requiring('pg', 'default'),
  requiring('better-sqlite3', 'default'),
  requiring('zeromq', 'names'),
];

const library: Options = {
  ...packageBuild(['src/index.ts', 'src/keyv.ts', 'src/next.ts']),
  ...carrying('yaml', 'rxjs', 'zod/mini'),
  plugins: [...drivers.flatMap(({ plugins = [] }) => plugins), requireChunks],
  // With `paths`, the types of the other packages are carried too.
  dts: { compilerOptions: { ignoreDeprecations: '6.0', baseUrl: '../..' } },
};

const command: Options = {
  ...packageBuild([
    '../cli/src/main.ts',
    '../cli/src/run/processes/node-main.ts',
    '../cli/src/run/processes/reaper-main.ts',
  ]),
  ...carrying('yaml'),
  format: 'esm',
  treeshake: false,
  dts: false,
  plugins: [ownManifest],
};

// The builds run at once into one folder, so none of them may clean it.
rmSync('dist', { recursive: true, force: true });

export default [library, command, ...pageBuild('../report')].map((build) => ({
  ...build,
  clean: false,
}));
