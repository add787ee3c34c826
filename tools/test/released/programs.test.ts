// These run the builds, which `npm run test:long` makes first.
import { loadConfig } from '@cachetree/core';
import { freePorts } from '@cachetree/core/internal';
import { transform } from 'esbuild';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { postgresIsMissing, PostgresServer } from '../../durability/rigs.ts';
import { Reader } from '../docs/reader.ts';
import { RELEASES, scratchFolder } from './releases.ts';

const scratch = scratchFolder();

/** What each command prints. They share a process, because starting one costs more than most do. */
async function outputsOf(commands: string[][]) {
  const reader = new Reader(scratch);
  reader.save(
    'commands.mjs',
    `import { main } from '@cachetree/cli';
    for (const command of ${JSON.stringify(commands)}) {
      await main(command);
      process.stdout.write('\\0');
    }`,
  );
  return (await reader.type('node commands.mjs')).split('\0').slice(0, -1);
}

describe.each(RELEASES)('$version', ({ path, text, files, json }) => {
  async function readerWith(...programs: string[]) {
    const reader = new Reader(scratch);
    for (const name of programs) {
      const { code } = await transform(text('programs', name), { loader: 'ts' });
      reader.save(`${name}.mjs`, code);
    }
    return reader;
  }

  test.each(Object.entries(json('programs.json')))('%s prints what it did', async (name, then) => {
    const reader = await readerWith(name);
    reader.save('history.jsonl', text('data/history-scenario.jsonl'));
    const output = await reader.type(`node ${name}.mjs`);
    expect(output.replace(/\d{4}-[\d-]+T[\d:.]+Z/, 'NOW')).toBe(then);
  });

  test('its clients join a tree that runs from the config that its `init` wrote', async () => {
    const reader = await readerWith('package-transport-zmq.js', 'library-embedded.ts');
    const basePort = `basePort: ${await freePorts(7)}`;
    reader.save('cachetree.yaml', text('configs/init.yaml').replace(/^basePort: \d+/m, basePort));
    reader.save(
      'stopped.mjs',
      `import './library-embedded.ts.mjs'; process.kill(process.pid, 'SIGTERM');`,
    );
    await reader.type('cachetree up');
    await reader.type('cachetree set price 12 --via l2-1-1');
    expect(await reader.type('node package-transport-zmq.js.mjs')).toBe('12\n');
    await reader.type('node stopped.mjs');
    await reader.interrupt();
  });

  test.skipIf(postgresIsMissing())('its PostgreSQL program opens a store', async () => {
    const server = await PostgresServer.create();
    onTestFinished(() => server.destroy());
    const reader = await readerWith('package-store-postgres.ts');
    await reader.type(`env STORE_URL=${server.url()} node package-store-postgres.ts.mjs`);
    expect(await server.query('SELECT FROM cachetree_meta')).toHaveLength(1);
  });

  const GREETINGS = /^with a token: hello\n.*: good day\n.*: goodbye\n$/;
  test.each([
    ['any-transport/main.ts', 'any-transport/memory.yaml', GREETINGS],
    ['any-transport/main.ts', 'any-transport/zmq.yaml', GREETINGS],
    ['price-service/demo.ts', 'price-service/cachetree.yaml', /^[1-9]\d* reads .* 0 were stale$/m],
  ])('its example %s runs with %s', async (program, config, expected) => {
    const reader = new Reader(scratch);
    reader.save('tree.yaml', text('examples', config).replace('7400', `${await freePorts(7)}`));
    const command = `node --import tsx '${path('examples', program)}' tree.yaml`;
    expect(await reader.type(command)).toMatch(expected);
  });

  test('its scenarios pass, and meet every expectation', async () => {
    const names = files('scenarios');
    const outputs = await outputsOf(
      names.map((name) => ['run', path('scenarios', name), '--json']),
    );
    const results = outputs.map((output) => JSON.parse(output));
    expect(results.map(({ verdict }) => verdict)).toEqual(names.map(() => 'pass'));
    const met = results.map(({ expectations }, index) => [names[index], expectations?.met ?? null]);
    expect(Object.fromEntries(met)).toEqual(json('scenarios.json'));
  });

  test('its commands still have their flags', async () => {
    const commands = Object.entries<string[]>(json('flags.json'));
    const helps = await outputsOf(commands.map(([command]) => [command, '--help']));
    for (const [index, [command, flags]] of commands.entries()) {
      expect(helps[index].match(/--[\w-]+/g), command).toEqual(expect.arrayContaining(flags));
    }
  });

  test.each(Object.entries(json('configs.json')))('%s means what it did', async (name, then) => {
    for (const variable of ['PGPASSWORD', 'CACHE_ENTRIES']) vi.stubEnv(variable, '1000');
    onTestFinished(() => void vi.unstubAllEnvs());
    const config = JSON.stringify(await loadConfig(path('configs', name)));
    expect(JSON.parse(config.replaceAll(path('configs'), 'FOLDER'))).toMatchObject(then);
  });
});
