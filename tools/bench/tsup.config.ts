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
  // tsup's own `external` gives way to the `paths` of tsconfig.json, which lead to the sources.
  esbuildOptions(options) {
    options.packages = 'external';
    options.external = ['cachetree', '@cachetree/*'];
  },
  clean: true,
  silent: true,
});
