// These run the build.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { OLD, scratchDir } from './helpers.ts';

/** Bundles a program with nothing left external, and runs it where no package is installed. */
async function run(body, format = 'cjs', main = undefined) {
  const cwd = scratchDir();
  const file = `bundle.${format === 'esm' ? 'mjs' : 'cjs'}`;
  const contents = `
    import { openTcpEndpoint } from '@cachetree/transport-tcp/internal';
    const secrets = ['${OLD}'];
    const open = (id, receive, options) =>
      openTcpEndpoint(id, { receive, malformed() {} }, { termMs: 60000, ...options });
    async function pair(isBackground) {
      const listen = { address: 'tcp://127.0.0.1:0', secrets };
      const db = await open('db', (from, packet) => db.send(from, packet), { listen, isBackground });
      const locate = async (peer) => (peer === 'db' ? { address: db.boundAddress, secrets } : undefined);
      const hold = setInterval(() => {}, 1000);
      let hear;
      const client = await open('client', (_, packet) => hear(packet), { locate, isBackground });
      client.send('db', ['hello']);
      console.log(...(await new Promise((resolve) => (hear = resolve))));
      clearInterval(hold);
      return { db, client };
    }
    (async () => { ${body} })();`;
  await build({
    stdin: { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) },
    outfile: join(cwd, file),
    bundle: true,
    platform: 'node',
    format,
    // The builds, not the sources that the project's own tsconfig maps the names to.
    tsconfigRaw: {},
  });
  if (main) writeFileSync(join(cwd, 'main.cjs'), main);
  const args = [main ? 'main.cjs' : file];
  return (await promisify(execFile)(process.execPath, args, { cwd, timeout: 100_000 })).stdout;
}

test.each(['esm', 'cjs'])('a bundle as %s works, and exits once it has closed', async (format) => {
  const body = `
    const { db, client } = await pair(false);
    await Promise.all([db.close(), client.close()]);
    console.log('closed');`;
  expect(await run(body, format)).toBe('hello\nclosed\n');
});

test('endpoints in the background hold no process, even while one dials in vain', async () => {
  const body = `
    const { client } = await pair(true);
    setInterval(() => client.send('nobody', ['hello?']), 5).unref();
    client.send('nobody', ['hello?']);`;
  expect(await run(body)).toBe('hello\n');
});

test('endpoints in the background hold the process while they close', async () => {
  const body = `
    const { db, client } = await pair(true);
    client.send('nobody', ['hello?']);
    await client.close();
    await db.close();
    console.log('closed');`;
  expect(await run(body)).toBe('hello\nclosed\n');
});

test('a worker thread with open connections can be terminated', async () => {
  const main = `
    const { Worker } = require('node:worker_threads');
    const worker = new Worker('./bundle.cjs', { stdout: true });
    worker.stdout.once('data', async (line) => {
      await worker.terminate();
      console.log(line + 'terminated');
    });`;
  expect(await run('await pair(false);', 'cjs', main)).toBe('hello\nterminated\n');
});
