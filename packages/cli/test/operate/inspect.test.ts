import { expect, test } from 'vitest';
import { PATIENT, until } from './deployment.ts';
import { deploy, sql } from './support.ts';

const keysFrom = (prefix: string, length: number) =>
  Array.from({ length }, (_, index) => `${prefix}${index}`);

test('audit raises no false alarm under writes, deletions and expiries, yet finds a wrong copy', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 1 } });
  await site.serveAll('db', 'l1-1', 'l2-1-1');
  const cache = await site.connect();
  const audit = async () => {
    const { code, stdout } = await site.run('audit', '--json', '--timeout', '60s');
    return { code, ...JSON.parse(stdout) };
  };
  const quiet = keysFrom('quiet', 1200);
  await Promise.all(quiet.map((key) => cache.set(key, 'right', PATIENT)));

  let isChurning = true;
  const churn = keysFrom('hot', 40).map(async (key, offset) => {
    for (let turn = offset; isChurning; turn++) {
      await cache.get(key, PATIENT);
      if (turn % 3 === 0) await cache.delete(key, PATIENT);
      else await cache.set(key, turn, { ...PATIENT, ttl: turn % 3 === 1 ? 5 : undefined });
    }
  });
  try {
    await cache.getMany(quiet, PATIENT);
    const clean = await audit();
    expect(clean).toMatchObject({ code: 0, verdict: 'pass', violations: [] });
    expect(clean.nodes).toHaveLength(2);
    for (const { copies, changing } of clean.nodes) {
      expect(copies - changing).toBeGreaterThanOrEqual(quiet.length);
    }

    sql(
      site,
      `UPDATE entries SET value = CAST('"other"' AS BLOB) WHERE key = CAST('quiet1100' AS BLOB)`,
    );
    const wrong = { key: 'quiet1100', cached: { value: 'right' }, database: { value: 'other' } };
    expect(await audit()).toMatchObject({
      code: 1,
      verdict: 'fail',
      violations: [
        { guarantee: 'convergence', node: 'l1-1', ...wrong },
        { guarantee: 'convergence', node: 'l2-1-1', ...wrong },
      ],
    });
  } finally {
    isChurning = false;
    await Promise.all(churn);
  }
});

test('status and audit follow a fallback, and never pass a node that is down', async () => {
  const site = await deploy({ shape: { l1: 1, l2PerL1: 1 } });
  // A node does not wait for its parent, and an L2 makes do with the database.
  await site.serve('l2-1-1');
  const db = await site.serve('db');
  await until('it falls back', async () => (await site.status('l2-1-1')).parent === 'db');
  const cache = await site.connect();
  await cache.set('a', 1, PATIENT);
  await cache.get('a', PATIENT);
  await cache.get('a', PATIENT);

  const [status, audit] = await Promise.all([site.run('status'), site.run('audit')]);
  expect(status.code).toBe(0);
  expect(status.stdout.split('\n')).toEqual([
    expect.stringMatching(/^node +state +parent +position +lease +entries +size +hit ratio$/),
    expect.stringMatching(/^db +up +- +1 +[\d.]+ m?s +- +- +-$/),
    expect.stringMatching(/^├─ l1-1 +down( +-){6}$/),
    expect.stringMatching(
      /^└─ l2-1-1 +up +db \(away from l1-1\) +1 +[\d.]+ m?s +1 +\d+ B +[\d.]+%$/,
    ),
    '',
  ]);
  expect(audit.code).toBe(3);
  expect(audit.stdout).toMatch(
    /^l1-1 +undecided +down: .*\nl2-1-1 +pass +1 compared\nVerdict: undecided\n$/,
  );

  await db.end('SIGKILL');
  const [headless, refused] = await Promise.all([
    site.run('status', '--json', '--timeout', '100ms'),
    site.run('audit', '--timeout', '100ms'),
  ]);
  expect(headless.code).toBe(3);
  expect(JSON.parse(headless.stdout).nodes[0]).toMatchObject({ id: 'db', state: 'down' });
  expect(refused).toMatchObject({ code: 3, stderr: expect.stringContaining('database is down') });
});
