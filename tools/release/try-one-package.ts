import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { freePorts } from '@cachetree/core/internal';
import { runBundled } from './bundle.ts';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';
import { CACHETREE, passingRun, whileServed } from './try-command-line.ts';
import { tryEntryPoints } from './try-library.ts';
import { manifestIn } from './workspace.ts';

const SERVICE = readFileSync(new URL('service.js', import.meta.url), 'utf8');

/** The expected error shows that the types were found, and are not `any`. */
const TYPED_PROGRAM = `
import { createCache, type Cache } from 'cachetree';

export async function price(): Promise<number | undefined> {
  const cache: Cache = await createCache({ store: 'sqlite:cache.db', lease: '2s' });
  // @ts-expect-error A key is a string.
  await cache.get(1);
  return cache.get<number>('price');
}
`;

const NATIVE_MODULES = ['zeromq', 'better-sqlite3'];
const PATIENTLY = ['--timeout', '1min'];

/** It fails, too, if the service does not exit by itself. */
export async function runService(user: Shell, store: string): Promise<void> {
  const file = user.write('service.mjs', SERVICE);
  assert.equal(await user.with({ DATABASE_URL: store }).run('node', file), 'done\n');
}

/** What `cachetree` must give however it was installed. `host` is an empty folder for bundles. */
export async function tryOnePackage(
  tally: Tally,
  user: Shell,
  host: Shell,
  newDatabase: () => Promise<string>,
): Promise<void> {
  const store = await newDatabase();
  const onNewDatabase = async (shell: Shell): Promise<Shell> =>
    shell.with({ DATABASE_URL: await newDatabase() });

  await tryEntryPoints(tally, user, ['cachetree'], TYPED_PROGRAM);
  await tally.check('createCache works in memory and on PostgreSQL, and needs no close()', () =>
    runService(user, store),
  );
  await tally.check('cachetree up serves what it stored', () =>
    whileServed(user, ['up'], { transport: 'tcp', store }, async (config) => {
      assert.equal(
        await user.run(CACHETREE, 'get', 'greeting', ...config, ...PATIENTLY),
        'hello\n',
      );
    }),
  );
  await tally.check('npx cachetree get --store reads from a running service', async () =>
    readFromService(user, await newDatabase()),
  );
  await tally.check('createCache works in a worker thread', async () => {
    const main = `new (require('node:worker_threads').Worker)('./${user.write('service.mjs', SERVICE)}');`;
    assert.equal(
      await (await onNewDatabase(user)).run('node', user.write('main.cjs', main)),
      'done\n',
    );
  });

  // As docs/tooling.md says: a native module that is installed must be external, and so must pg in ESM.
  const native = NATIVE_MODULES.filter((name) => isInstalled(user, name));
  const bundle = { program: SERVICE, project: user.folder };
  await tally.check('createCache works from a CommonJS bundle with nothing beside it', async () => {
    const output = await runBundled(await onNewDatabase(host), {
      ...bundle,
      format: 'cjs',
      external: native,
    });
    assert.equal(output, 'done\n');
  });
  await tally.check('createCache works from a minified ESM bundle with pg beside it', async () => {
    mkdirSync(join(host.folder, 'node_modules'));
    symlinkSync(join(user.folder, 'node_modules/pg'), join(host.folder, 'node_modules/pg'));
    const external = [...native, 'pg'];
    const output = await runBundled(await onNewDatabase(host), {
      ...bundle,
      format: 'esm',
      minify: true,
      external,
    });
    assert.equal(output, 'done\n');
  });
}

async function readFromService(user: Shell, store: string): Promise<void> {
  const file = user.write('lasting.mjs', `${SERVICE}\nsetInterval(() => {}, 1000);`);
  const service = user.with({ DATABASE_URL: store }).start('node', file);
  let log = '';
  service.stderr?.on('data', (text) => (log += text));
  const closed = once(service, 'close');
  try {
    await Promise.race([closed, new Promise((ready) => service.stdout?.once('data', ready))]);
    assert.equal(service.exitCode, null, log);
    const get = ['cachetree', 'get', 'greeting', '--store', store, ...PATIENTLY];
    assert.equal(await user.run('npx', '--no', '--', ...get), 'hello\n');
  } finally {
    service.kill('SIGKILL');
    await closed;
  }
}

/** Expects an install of `cachetree` alone. */
export async function tryWithoutNativeModules(
  tally: Tally,
  user: Shell,
  source: string,
): Promise<void> {
  await tally.check('no native module is installed with it', () => {
    assert.deepEqual(
      NATIVE_MODULES.filter((name) => isInstalled(user, name)),
      [],
    );
  });
  await tally.check('npx cachetree --version', async () => {
    const version = await user.run('npx', '--no', '--', 'cachetree', '--version');
    assert.equal(version, `${manifestIn(source).version}\n`);
  });
  await tally.check('cachetree run --transport tcp --report', async () => {
    await passingRun(user, '--transport', 'tcp', '--report', 'report.html');
    assert.match(readFileSync(join(user.folder, 'report.html'), 'utf8'), /<script[^>]*>[^<]/);
  });

  const zmq = user.write('zmq.yaml', `transport: zmq\nbasePort: ${await freePorts(7)}\n`);
  const sqlite = user.write('sqlite.yaml', 'store: sqlite:cache.db\n');
  const needs = [
    { name: 'zeromq', config: zmq, options: { config: zmq } },
    { name: 'better-sqlite3', config: sqlite, options: { store: 'sqlite:cache.db' } },
  ];
  // Where Node.js has SQLite, nothing is missing.
  const hasSqlite = (await user.attempt('node', '--eval', "require('node:sqlite')")).code === 0;
  for (const { name, config, options } of hasSqlite ? needs.slice(0, 1) : needs) {
    await tally.check(
      `the library and the command say to install ${name} when they need it`,
      async () => {
        const program = `require('cachetree').createCache(${JSON.stringify(options)}).then((it) => it.set('k', 1))`;
        const library = await user.attempt('node', '--eval', program);
        const command = await user.attempt(CACHETREE, 'run', '--config', config);
        for (const { stderr } of [library, command])
          assert.match(stderr, new RegExp(`npm install ${name}@`));
        assert.deepEqual([library.code, command.code], [1, 2]);
      },
    );
  }
}

function isInstalled(user: Shell, name: string): boolean {
  return existsSync(join(user.folder, 'node_modules', name));
}
