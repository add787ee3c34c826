// Import cycles, of types as well. eslint.config.js has the boundaries between packages.
module.exports = {
  forbidden: [
    { name: 'files-in-a-circle', severity: 'error', from: {}, to: { circular: true } },
    {
      name: 'folders-in-a-circle',
      severity: 'error',
      scope: 'folder',
      from: {},
      to: { circular: true },
    },
  ],
  options: {
    tsPreCompilationDeps: true,
    includeOnly: '^(packages|e2e|tools|examples)/',
    exclude: '/(dist|node_modules)/|^tools/test/released/\\d',
  },
};
