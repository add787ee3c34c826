// Makes the repository installable by its git URL. npm installs no workspaces for a dependency, so
// the built packages travel in dist/node_modules, where they find each other, and the root
// manifest lists what they need from the registry.
import { execSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { join, sep } from 'node:path';

const root = realpathSync('.');
const caller = realpathSync(process.env.INIT_CWD ?? root);

// npm also runs this script for `npm install` and `npx` in a checkout, which need none of it.
const inCheckout = (caller + sep).startsWith(root + sep) && process.env.npm_command !== 'pack';

if (!inCheckout) {
  // Standard output belongs to the npm command that is running this.
  execSync('npm run build:js', { stdio: ['ignore', process.stderr, process.stderr] });
  rmSync('dist', { recursive: true, force: true });
  for (const name of readdirSync('packages')) {
    const folder = join('packages', name);
    const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    for (const file of ['package.json', ...manifest.files]) {
      cpSync(join(folder, file), join('dist/node_modules', manifest.name, file), {
        recursive: true,
      });
    }
  }
}
