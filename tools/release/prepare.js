// Makes the repository installable by its git URL. The root manifest exports the build of
// packages/cachetree, and lists what that needs from the registry.
import { execSync } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { sep } from 'node:path';

const root = realpathSync('.');
const caller = realpathSync(process.env.INIT_CWD ?? root);

// npm also runs this script for `npm install` and `npx` in a checkout, which need none of it.
const inCheckout = (caller + sep).startsWith(root + sep) && process.env.npm_command !== 'pack';

if (!inCheckout) {
  // Standard output belongs to the npm command that is running this.
  const stdio = ['ignore', process.stderr, process.stderr];
  execSync('npm run build', { cwd: 'packages/cachetree', stdio });
}
