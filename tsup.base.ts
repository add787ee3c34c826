import { copyFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Options } from 'tsup';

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

/**
 * yaml gives Node.js only CommonJS, whose `require('process')` throws in an application's ESM
 * bundle. Its ESM form cannot be imported by name, so a build with these options carries it.
 */
export function carryingYaml(): Options {
  const yaml = dirname(createRequire(import.meta.url).resolve('yaml/package.json'));
  return {
    esbuildOptions(options) {
      options.alias = { yaml: join(yaml, 'browser/index.js') };
    },
    onSuccess: () => copyFile(join(yaml, 'LICENSE'), 'dist/yaml.LICENSE'),
  };
}
