import { copyFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Options } from 'tsup';
import { packageBuild } from '../../tsup.base.ts';

const yaml = dirname(createRequire(import.meta.url).resolve('yaml/package.json'));

export default {
  ...packageBuild(['src/index.ts', 'src/conformance.ts', 'src/internal.ts']),
  // yaml gives Node.js only CommonJS, whose `require('process')` throws in an application's ESM
  // bundle. Its ESM form cannot be imported by name, so this build carries it.
  esbuildOptions(options) {
    options.alias = { yaml: join(yaml, 'browser/index.js') };
  },
  onSuccess: () => copyFile(join(yaml, 'LICENSE'), 'dist/yaml.LICENSE'),
} satisfies Options;
