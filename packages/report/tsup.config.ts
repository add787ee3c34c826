import { packageBuild } from '../../tsup.base.ts';
import { pageBuild } from './tsup.page.ts';

const nodeBuild = {
  ...packageBuild(['src/internal.ts']),
  // Gives the CommonJS build an `import.meta.url`.
  shims: true,
  // The page is built at the same time.
  clean: ['!page/**'],
};

export default [nodeBuild, ...pageBuild()];
