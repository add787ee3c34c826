import { defineConfig } from 'tsup';

// Packages stay external, so the benchmark runs the very builds that users install.
export default defineConfig({
  entry: {
    main: 'tools/bench/main.ts',
    worker: 'tools/bench/worker/main.ts',
    'first-hit': 'tools/bench/worker/first-hit.ts',
  },
  outDir: 'tools/bench/dist',
  format: 'esm',
  target: 'node20',
  skipNodeModulesBundle: true,
  external: [/^@?cachetree\b/],
  clean: true,
  silent: true,
});
