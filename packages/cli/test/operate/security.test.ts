import { cpSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { until } from './deployment.ts';
import { deploy } from './support.ts';

test('keygen makes the missing pairs, privately, and says what to add to the config', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 0 } });
  const dir = join(site.folder, 'keys');
  expect((await site.run('keygen')).stdout).toContain('\n  keys: keys\n');
  expect(readdirSync(dir).join(' ')).toBe('client.key client.pub db.key db.pub l1-1.key l1-1.pub');
  expect(statSync(join(dir, 'db.key')).mode & 0o777).toBe(0o600);
  const secret = readFileSync(join(dir, 'db.key'), 'utf8');

  site.writeConfig('cachetree.yaml', { shape: { l1: 2, l2PerL1: 0 } });
  const { written, kept } = JSON.parse((await site.run('keygen', '--json')).stdout);
  expect({ written, kept }).toEqual({ written: ['l1-2'], kept: ['db', 'l1-1', 'client'] });
  expect(await site.run('keygen', 'db')).toMatchObject({ code: 2 });
  expect(readFileSync(join(dir, 'db.key'), 'utf8')).toBe(secret);
});

test('only an admitted key gets anything, and no key reaches any output', async () => {
  const site = await deploy({ keys: 'keys', shape: undefined, nodes: { db: {} } });
  const path = (name: string) => join(site.folder, name);
  const keygen = await site.run('keygen');
  const db = await site.serve('db', '--log-level', 'debug');
  expect(await site.run('set', 'a', 'private', '--timeout', '60s')).toMatchObject({ code: 0 });

  cpSync(path('keys'), path('other-keys'), { recursive: true });
  await site.run('keygen', 'stranger', '--dir', 'other-keys');
  site.writeConfig('stranger.yaml', { keys: { dir: 'other-keys', client: 'stranger' } });
  site.writeConfig('keyless.yaml', { keys: undefined });
  const get = (config: string) => site.run('get', 'a', '--config', config, '--timeout', '2s');
  const [stranger, keyless, status] = await Promise.all([
    get('stranger.yaml'),
    get('keyless.yaml'),
    site.run('status', '--json', '--timeout', '60s'),
  ]);
  expect(stranger).toMatchObject({ code: 3, stdout: '' });
  expect(stranger.stderr).toContain('check that stranger.pub is in');
  expect(keyless).toMatchObject({ code: 3, stdout: '' });
  expect(keyless.stderr).toContain('wants keys');
  expect(status.code).toBe(0);

  rmSync(path('other-keys/stranger.key'));
  const missing = await get('stranger.yaml');
  expect(missing).toMatchObject({ code: 2, stderr: expect.stringContaining('does not exist') });

  await db.end('SIGTERM');
  const output = [keygen, db, stranger, keyless, status]
    .map((each) => each.stdout + each.stderr)
    .join();
  const secrets = ['db', 'client'].map((name) =>
    readFileSync(path(`keys/${name}.key`), 'utf8').trim(),
  );
  for (const secret of [...secrets, 'private']) expect(output).not.toContain(secret);
});

test('over tcp, a secret is changed node by node, and reaches no output', async () => {
  const [old, fresh] = ['old-secret', 'new-secret'].map((word) => word.repeat(4));
  const site = await deploy({ transport: 'tcp', secret: old, shape: { l1: 1, l2PerL1: 0 } });
  const nodes = await site.serveAll('db', 'l1-1');
  site.writeConfig('old.yaml');
  let value = 0;
  for (const secret of [[fresh, old], fresh]) {
    site.writeConfig('cachetree.yaml', { secret });
    for (const id of ['db', 'l1-1'] as const) {
      await nodes[id].end('SIGTERM');
      nodes[id] = await site.serve(id, '--log-level', 'debug');
      expect(await site.run('set', 'a', `${++value}`, '--timeout', '60s')).toMatchObject({
        code: 0,
      });
    }
  }
  expect(await site.run('get', 'a', '--timeout', '60s')).toMatchObject({ stdout: '4\n' });
  await until('the old secret is refused', async () => {
    const { code, stdout, stderr } = await site.run(
      'get',
      'a',
      '--config',
      'old.yaml',
      '--timeout',
      '2s',
    );
    expect({ code, stdout }).toEqual({ code: 3, stdout: '' });
    return stderr.includes('does not know this secret');
  });
  expect(site.commands.map(({ stdout, stderr }) => stdout + stderr).join()).not.toMatch(/-secret/);
}, 300_000);

test('up and status take tcp', async () => {
  const site = await deploy({
    transport: 'tcp',
    secret: 's'.repeat(32),
    shape: { l1: 1, l2PerL1: 0 },
  });
  const up = await site.start('up').ready();
  await site.settled('l1-1');
  expect(await site.run('status', '--timeout', '60s')).toMatchObject({
    stdout: expect.stringContaining('l1-1'),
  });
  expect(await up.end('SIGTERM')).toBe(0);
});

test.each(['listen', 'http'])(
  'without keys, a node refuses a %s beyond loopback',
  async (field) => {
    const site = await deploy();
    const { address } = site.config.nodes.db!;
    const open = address.replace('tcp://127.0.0.1', '0.0.0.0');
    const spare = site.config.nodes['l1-1']!.address;
    site.writeConfig('open.yaml', {
      shape: undefined,
      nodes: { db: { address: spare, [field]: open } },
    });
    expect(await site.run('serve', 'db', '--config', 'open.yaml')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(`nodes.db.${field}: .*open to other hosts.*insecure: true`),
    });
  },
);
