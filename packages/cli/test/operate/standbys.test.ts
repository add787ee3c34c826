import { expect, test } from 'vitest';
import { PATIENT, until } from './deployment.ts';
import { deploy, pidsOf } from './support.ts';

/** The store must not change hands because the machine stalls. */
const STEADY = { lease: '10s' };
const SLOWLY = ['--timeout', '60s'];

test('serve, status, audit, health and metrics follow a takeover, over encrypted links', async () => {
  const site = await deploy({
    ...STEADY,
    http: true,
    keys: 'keys',
    shape: { l1: 1, l2PerL1: 0, standbys: 1 },
  });
  expect((await site.run('keygen')).stdout).toContain('db, l1-1, db-2, client');
  const first = await site.serve('db-2');
  const second = await site.serve('db');
  expect(first.stdout).toMatch(/^db-2 is ready at \S+\n$/);
  expect(second.stdout).toMatch(/^db is ready at \S+, and stands by\n$/);
  await site.serveAll('l1-1');
  const cache = await site.connect();
  await cache.set('a', 1, PATIENT);
  await cache.get('a', PATIENT);

  const seen = async (id: string) =>
    `${(await site.fetch(id, '/health')).status} ${await site.metric(id, 'cachetree_owner')}`;
  await until('all are healthy, and one is the owner', async () => {
    const all = await Promise.all(['db-2', 'db', 'l1-1'].map(seen));
    return all.join() === '200 1,200 0,200 0';
  });
  const status = await site.run('status', ...SLOWLY);
  expect(status.code).toBe(0);
  expect(status.stdout.split('\n').slice(1)).toEqual([
    expect.stringMatching(/^db-2 +up +- +1 /),
    expect.stringMatching(/^└─ l1-1 +up +db-2 +1 /),
    expect.stringMatching(/^db +standby( +-){6}$/),
    '',
  ]);
  const passed = { code: 0, stdout: 'l1-1  pass       1 compared\nVerdict: pass\n' };
  expect(await site.run('audit', ...SLOWLY)).toMatchObject(passed);

  await first.end('SIGKILL');
  await until('the cache has moved', async () => (await site.status('l1-1')).parent === 'db');
  await until('db is the owner', async () => (await seen('db')) === '200 1');
  expect(await site.metric('l1-1', 'cachetree_attaches_total{cache="warm"}')).toBeGreaterThan(0);
  expect(await site.run('get', 'a', '--via', 'db-2', ...SLOWLY)).toMatchObject({ stdout: '1\n' });
  expect(
    second
      .logs()
      .map(({ msg }) => msg)
      .join(),
  ).toMatch(/standing by.*opened the store/);
});

test('a standby is healthy, but a tree with no owner is not', async () => {
  const site = await deploy({ ...STEADY, shape: { l1: 0, standbys: 1 } });
  site.writeConfig('other.yaml', {
    shape: undefined,
    nodes: { db: { address: `ipc://${site.folder}/other` } },
  });
  await site.serve('db', '--config', 'other.yaml');
  await Promise.all([site.serve('db'), site.serve('db-2')]);

  const status = await site.run('status', '--json', ...SLOWLY);
  expect(status.code).toBe(3);
  expect(JSON.parse(status.stdout)).toEqual({
    owner: null,
    nodes: [
      { id: 'db', state: 'standby' },
      { id: 'db-2', state: 'standby' },
    ],
  });
  const audit = await site.run('audit', '--timeout', '200ms');
  expect(audit.code).toBe(3);
  expect(audit.stderr).toMatch(/database is down: no answer from an owner among db at .*, db-2 at/);
});

test('up runs a flat tree with a standby, which every command reaches, and stops the owner last', async () => {
  const site = await deploy({ ...STEADY, shape: { l1: 0, standbys: 1 } });
  const up = await site.start('up', '--json').ready();
  process.kill(pidsOf(up)[await site.owner()]!, 'SIGKILL');
  await until('both run again', () => up.logs().filter(({ msg }) => msg === 'serving').length > 2);
  const owner = await site.owner();

  for (const [command, stdout] of [
    ['set a 1 --tag t', 'OK, version 1\n'],
    ['get a', '1\n'],
    ['keys', 'a\n'],
    ['invalidate t', 'OK, version 2\n'],
    ['audit', 'Verdict: pass\n'],
  ] as const) {
    expect(await site.run(...command.split(' '), ...SLOWLY)).toMatchObject({ code: 0, stdout });
  }
  expect(JSON.parse((await site.run('status', '--json', ...SLOWLY)).stdout)).toMatchObject({
    owner,
  });

  expect(await up.end('SIGTERM')).toBe(0);
  const stops = up.logs().filter(({ msg }) => msg === 'stopped');
  expect(stops.map(({ name }) => name === owner)).toEqual([false, true]);
});

test('standbys on the memory store are refused', async () => {
  const site = await deploy({ store: 'memory', shape: { l1: 0, standbys: 1 } });
  const { code, stderr } = await site.run('up', '--log-level', 'error');
  expect(code).toBe(2);
  expect(stderr).toMatch(/^error: db cannot start: .*store: standbys need sqlite: or postgres/);
});
