import type { Options } from 'tsup';
import { packageBuild } from '../../tsup.base.ts';

export default {
  ...packageBuild(['src/index.ts']),
  // tsup would bundle an optional dependency, and a native module cannot be bundled.
  external: ['better-sqlite3'],
  plugins: [
    {
      // Jest's sandbox refuses `import()`. A plain `require` is as lazy, and bundlers can see it.
      name: 'require-driver',
      renderChunk(code) {
        if (this.format !== 'cjs') return undefined;
        return {
          code: code.replace(
            'await import("better-sqlite3")',
            '{ default: require("better-sqlite3") }',
          ),
        };
      },
    },
  ],
} satisfies Options;
