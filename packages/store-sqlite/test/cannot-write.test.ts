import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Database, forkOwner, open, scratchPath, write } from './support.ts';

const refused = { committed: false, reason: expect.stringContaining('Cannot write to') };
const noPrlimit = spawnSync('prlimit', ['--version']).error && !process.env.CACHETREE_REQUIRE_ALL;

describe.skipIf(noPrlimit)('under a file size limit (needs prlimit)', () => {
  async function limitedOwner() {
    const path = scratchPath();
    const owner = forkOwner();
    await owner.call('open', `sqlite:${path}`);
    const limit = (bytes: number | 'unlimited') =>
      execFileSync('prlimit', [`--pid=${owner.child.pid}`, `--fsize=${bytes}:`]);
    return { ...owner, path, limit, logBytes: () => statSync(`${path}-wal`).size };
  }

  test('commits are refused and sweeps skip, until there is room again', async () => {
    const { call, kill, path, limit, logBytes } = await limitedOwner();
    await call('confirm', 2000);
    await call('commit', write(1, null, 'gone'));
    const sweep = { now: 0, limit: 1, deletionsBefore: 9, deletionsThrough: 0, receiptsBefore: 0 };

    limit(logBytes());
    expect(await call('commit', write(2, 'lost', 'small'))).toEqual(refused);
    expect(await call('commit', write(2, 'x'.repeat(2 ** 25), 'spills'))).toEqual(refused);
    expect(await call('sweep', sweep)).toEqual({ expired: [], horizon: 0 });
    await call('confirm', 2000);
    await expect(call('confirm', 3000)).rejects.toThrow('Cannot write to');

    limit('unlimited');
    expect(await call('commit', write(2))).toEqual({ committed: true });
    expect(await call('sweep', sweep)).toEqual({ expired: [], horizon: 1 });

    limit(0);
    await call('close');
    await expect(call('open', `sqlite:${path}`)).rejects.toMatchObject({ code: 'UNAVAILABLE' });
    limit('unlimited');
    expect(await call('open', `sqlite:${path}`)).toMatchObject({ position: 2 });
    await kill();
    expect(await (await open(path)).scan(undefined, 9)).toEqual(write(2).rows);
  });

  test('a refused commit stays unwritten, though old bytes complete its last frame', async () => {
    const { call, kill, path, limit } = await limitedOwner();
    const restartLog = () => {
      const other = new Database(path);
      other.exec('PRAGMA wal_checkpoint(RESTART)');
      other.close();
    };
    await call('commit', write(2, 'one'));
    restartLog();
    await call('commit', write(3, 'two'));
    restartLog();

    // The log's header and one frame, less the last byte, which is the same as it was before.
    limit(32 + 24 + 4096 - 1);
    expect(await call('commit', write(4, 'ago'))).toEqual(refused);
    await kill();
    expect((await open(path)).opened.position).toBe(3);
  });
});

test('a read-only file is unavailable until it can be written', async () => {
  const path = scratchPath();
  const { call } = forkOwner();
  await call('open', `sqlite:${path}`);
  await call('close');
  await call('dropPrivileges');
  chmodSync(`${path}-lock`, 0o666);

  chmodSync(path, 0o444);
  await expect(call('open', `sqlite:${path}`)).rejects.toMatchObject({
    code: 'UNAVAILABLE',
    message: expect.stringContaining('permission denied'),
  });
  chmodSync(path, 0o666);
  await call('open', `sqlite:${path}`);
  expect(await call('commit', write(1))).toEqual({ committed: true });
});

test("commits are refused during another program's write", async () => {
  const path = scratchPath();
  const store = await open(path);
  const other = new Database(path).exec('BEGIN IMMEDIATE');
  expect(await store.commit(write(1))).toEqual(refused);
  other.close();
  expect(await store.commit(write(1))).toEqual({ committed: true });
});
