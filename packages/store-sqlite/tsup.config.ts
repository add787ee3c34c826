import { packageBuild } from '../../tsup.base.ts';

// tsup would bundle an optional dependency, and a native module cannot be bundled.
export default { ...packageBuild(['src/index.ts']), external: ['better-sqlite3'] };
