import { execFile } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { scratchDir } from './helpers.ts';

const PACKAGE = fileURLToPath(new URL('..', import.meta.url));
const node = async (cwd, ...args) =>
  (await promisify(execFile)(process.execPath, args, { cwd })).stdout;

test('the CommonJS build loads the addon in a sandbox that refuses import()', async () => {
  const program = `
    const source = fs.readFileSync('dist/index.cjs', 'utf8');
    const built = {};
    vm.compileFunction(source, ['exports', 'require'])(built, require);
    built.writeKeyPair(process.argv[1], 'db').then(({ publicFile }) => console.log(publicFile));`;
  expect(await node(PACKAGE, '-e', program, scratchDir())).toMatch(/db\.pub/);
});

test.each([
  ['esm', 'bundle.mjs', `import { writeKeyPair } from '@cachetree/transport-zmq';`],
  ['cjs', 'bundle.cjs', `const { writeKeyPair } = require('@cachetree/transport-zmq');`],
])('a bundle as %s loads the addon, or says how to get it', async (format, file, load) => {
  const dir = scratchDir();
  const contents = `${load}
    writeKeyPair('.', 'db').then(() => console.log('done'), (error) => console.log(error.message));`;
  await build({
    stdin: { contents, resolveDir: PACKAGE },
    outfile: join(dir, file),
    bundle: true,
    platform: 'node',
    format,
    external: ['zeromq'],
    // The builds, not the sources that the project's own tsconfig maps the names to.
    tsconfigRaw: {},
  });
  expect(await node(dir, file)).toMatch(/^cannot load zeromq \(.*\); run "npm install zeromq@6"/);
  symlinkSync(join(PACKAGE, '../../node_modules'), join(dir, 'node_modules'));
  expect(await node(dir, file)).toBe('done\n');
});
