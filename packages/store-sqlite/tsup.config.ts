import { packageBuild, requiring } from '../../tsup.base.ts';

export default {
  ...packageBuild(['src/index.ts', 'src/internal.ts']),
  ...requiring('better-sqlite3', 'default'),
};
