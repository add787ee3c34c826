import { copyFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Options } from 'tsup';

export type Plugin = NonNullable<Options['plugins']>[number];

/** Jest's sandbox refuses `import()`, of the package's own chunks too. */
export const requireChunks: Plugin = {
  name: 'require-chunks',
  renderChunk(code) {
    if (this.format !== 'cjs') return undefined;
    return { code: code.replace(/\bimport\(("\.\/.+?")\)/g, 'Promise.resolve(require($1))') };
  },
};

/** How every published package is built: ESM, CommonJS and types for both. */
export function packageBuild(entry: string[]): Options {
  return {
    entry,
    format: ['esm', 'cjs'],
    target: 'node20',
    removeNodeProtocol: false,
    clean: true,
    // Entries share chunks, so that no class exists twice within one module form.
    splitting: true,
    // This has Rollup write the CommonJS chunks. Sucrase, the default, turns each `?.` into a call.
    treeshake: true,
    // tsup sets `baseUrl`, which TypeScript 6 deprecates. Without `paths`, the types of sibling
    // packages come from their builds and are not checked a second time.
    dts: { compilerOptions: { ignoreDeprecations: '6.0', paths: {} } },
  };
}

/**
 * Has the CommonJS build load a driver by `require`, because Jest's sandbox refuses `import()`.
 * That is as lazy, and bundlers can see it. `exported` is what the source takes from the driver.
 */
export function requiring(driver: string, exported: 'default' | 'names'): Options {
  const required = `require("${driver}")`;
  const loaded = exported === 'default' ? `{ default: ${required} }` : required;
  return {
    // tsup would bundle an optional dependency, and a native module cannot be bundled.
    external: [driver],
    plugins: [
      {
        name: 'require-driver',
        renderChunk(code) {
          if (this.format !== 'cjs') return undefined;
          return { code: code.replaceAll(`await import("${driver}")`, loaded) };
        },
      },
    ],
  };
}

/** Where each has the ESM form that a build can carry, and its licence. */
const CARRIED = {
  // It gives Node.js only CommonJS, whose `require('process')` throws in an application's ESM bundle.
  yaml: ['browser/index.js', 'LICENSE'],
  // These take longer to load, as hundreds of files, than all the rest of a start.
  rxjs: ['dist/esm/index.js', 'LICENSE.txt'],
  'zod/mini': ['mini/index.js', 'LICENSE'],
} as const;

type Carried = keyof typeof CARRIED;

/** A build with these options holds as much of those libraries as it uses. */
export function carrying(...names: Carried[]): Options {
  const { resolve } = createRequire(import.meta.url);
  const packageOf = (name: Carried): string => name.replace(/\/.*/, '');
  const pathOf = (name: Carried, file: 0 | 1): string =>
    join(dirname(resolve(`${packageOf(name)}/package.json`)), CARRIED[name][file]);
  return {
    noExternal: names,
    esbuildOptions(options) {
      options.alias = Object.fromEntries(names.map((name) => [name, pathOf(name, 0)]));
    },
    async onSuccess() {
      for (const name of names) await copyFile(pathOf(name, 1), `dist/${packageOf(name)}.LICENSE`);
    },
  };
}
