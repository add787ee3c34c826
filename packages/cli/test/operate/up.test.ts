import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { PATIENT, until } from './deployment.ts';
import { deploy, pidsOf } from './support.ts';

const portOf = (address: string) => Number(address.split(':').at(-1));

test('init, up, set, get through another L2, stop, up again, and the value is there', async () => {
  const site = await deploy();
  const file = join(site.folder, 'cachetree.yaml');
  rmSync(file);
  expect(await site.run('init')).toMatchObject({ code: 0 });
  const basePort = `basePort: ${portOf(site.config.nodes.db!.address)}`;
  writeFileSync(file, readFileSync(file, 'utf8').replace('basePort: 7400', basePort));

  const up = await site.start('up').ready();
  expect(up.stdout).toMatch(/^The tree is ready, with 7 nodes.*\n$/);
  const set = await site.run('set', 'greeting', 'hello', '--via', 'l2-1-1');
  expect(set).toMatchObject({ code: 0, stdout: 'OK, version 1\n' });
  const get = await site.run('get', 'greeting', '--via', 'l2-2-2');
  expect(get).toMatchObject({ code: 0, stdout: 'hello\n' });
  expect(await up.end('SIGINT')).toBe(0);

  expect(up.stderr).not.toContain('ready');
  const stops = up.logs().filter(({ name, msg }) => name !== 'up' && /^stop/.test(String(msg)));
  expect(stops.map(({ name }) => String(name).slice(0, 2)).join(' ')).toBe(
    'l2 l2 l2 l2 l2 l2 l2 l2 l1 l1 l1 l1 db db',
  );

  await site.start('up').ready();
  expect(await site.run('get', 'greeting')).toMatchObject({ code: 0, stdout: 'hello\n' });
});

test('up restarts a dead node with backoff, and stops one that is under SIGSTOP', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 0 } });
  const up = await site.start('up', '--json').ready();
  const cache = await site.connect();
  await cache.set('a', 1, PATIENT);
  const starts = () => up.logs().filter(({ name, msg }) => name === 'db' && msg === 'serving');

  for (const count of [1, 2]) {
    const { pid } = await until('db has started', () => starts()[count - 1]);
    process.kill(Number(pid), 'SIGKILL');
  }
  expect(await cache.get('a', { critical: true, ...PATIENT })).toBe(1);
  const restarts = up.logs().filter(({ node }) => node === 'db');
  expect(restarts).toMatchObject([
    { reason: 'killed by SIGKILL', delayMs: 100 },
    { reason: 'killed by SIGKILL', delayMs: 200 },
  ]);

  process.kill(pidsOf(up)['l1-1']!, 'SIGSTOP');
  expect(await up.end('SIGTERM')).toBe(0);
  expect(up.logs()).toContainEqual(expect.objectContaining({ name: 'l1-1', msg: 'stopped' }));
});

test('no node outlives a SIGKILL of up, not even one under SIGSTOP', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 0 } });
  const up = await site.start('up', '--json').ready();
  process.kill(pidsOf(up)['l1-1']!, 'SIGSTOP');
  // The nodes share its standard error, so this waits for them too.
  await up.end('SIGKILL');
  const stopped = up.logs().filter(({ msg }) => msg === 'stopped');
  expect(stopped.map(({ name }) => name).sort()).toEqual(['db', 'l1-1']);
});

test('up gives up on a port in use, and stops what it had started', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 0 } });
  const { address } = site.config.nodes['l1-1']!;
  const squatter = createServer().listen(portOf(address), '127.0.0.1');
  onTestFinished(() => void squatter.close());
  await once(squatter, 'listening');

  const { code, stdout, stderr } = await site.run('up', '--log-level', 'error');
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr).toMatch(new RegExp(`^error: l1-1 cannot start: .*${address} .*in use.*\n$`));
});

test('a second database role is refused, by serve and by up, and the first goes on', async () => {
  const site = await deploy();
  await site.serve('db');
  site.writeConfig('second.yaml', { basePort: portOf(site.config.nodes['l1-1']!.address) });
  for (const command of [['serve', 'db'], ['up']]) {
    const { code, stdout, stderr } = await site.run(...command, '--config', 'second.yaml');
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr).toMatch(/^error: .*Another database role owns .*store\.db.*\n$/);
  }
  const cache = await site.connect({ only: 'db' });
  expect(await cache.set('a', 1, PATIENT)).toEqual({ version: 1 });
});
