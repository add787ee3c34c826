import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const packages = fileURLToPath(new URL('packages', import.meta.url));

export default defineConfig({
  resolve: {
    // Tests import the source. Only the processes that they spawn run the build.
    alias: [
      { find: /^@cachetree\/([^/]+)$/, replacement: `${packages}/$1/src/index.ts` },
      { find: /^@cachetree\/([^/]+)\/(\w+)$/, replacement: `${packages}/$1/src/$2.ts` },
    ],
  },
  test: {
    include: ['{packages/*,e2e,tools,examples}/test/**/*.test.ts'],
    // Generous, because a timeout here guards against a hang and never measures speed.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
});
