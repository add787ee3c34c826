import { packageBuild } from '../../tsup.base.ts';

export default {
  ...packageBuild([
    'src/index.ts',
    'src/internal.ts',
    'src/main.ts',
    'src/run/processes/node-main.ts',
    'src/run/processes/reaper-main.ts',
  ]),
  // Gives the CommonJS build an `import.meta.url`.
  shims: true,
};
