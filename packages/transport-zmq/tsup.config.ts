import type { Options } from 'tsup';
import { packageBuild } from '../../tsup.base.ts';

export default {
  ...packageBuild(['src/index.ts']),
  plugins: [
    {
      // Jest's sandbox refuses `import()`. A plain `require` is as lazy, and bundlers can see it.
      name: 'require-driver',
      renderChunk(code) {
        if (this.format !== 'cjs') return undefined;
        return { code: code.replace('await import("zeromq")', 'require("zeromq")') };
      },
    },
  ],
} satisfies Options;
