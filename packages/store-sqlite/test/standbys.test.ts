import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { parseConfig, systemClock, type Clock } from '@cachetree/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { sqlite } from '../src/index.ts';
import { databaseWith, forkOwner, open, scratchPath, write } from './support.ts';

const LONG = 60_000;
const SHORT = 200;

/** Its clock moves only by the waits that it asks for, and by `skip`. */
function standBy(path: string, lease = LONG) {
  let now = 0;
  const clock: Clock = {
    ...systemClock,
    now: () => now,
    setTimer: (callback, delayMs) => systemClock.setTimer(() => ((now += delayMs), callback()), 1),
  };
  const waiting = new AbortController();
  const config = parseConfig({ store: `sqlite:${path}`, lease, shape: { standbys: 1 } });
  const store = sqlite().standBy!(config, { signal: waiting.signal, clock });
  let hasEnded = false;
  const settled = store.catch(() => undefined).finally(() => (hasEnded = true));
  onTestFinished(async () => {
    waiting.abort();
    await (await settled)?.close();
  });
  async function keepsWaiting(forMs: number) {
    const until = now + forMs;
    await vi.waitUntil(() => hasEnded || now >= until, { timeout: LONG, interval: 1 });
    expect(hasEnded).toBe(false);
  }
  return { store, keepsWaiting, now: clock.now, skip: (ms: number) => (now += ms) };
}

async function ownedElsewhere(lease: number) {
  const [path, owner] = [scratchPath(), forkOwner()];
  await owner.call('standBy', { store: `sqlite:${path}`, lease });
  await owner.call('commit', { ...write(1), logged: { number: 1, body: 'first' } });
  return { path, owner };
}

test('a standby takes over from a killed owner at its next look', async () => {
  const { path, owner } = await ownedElsewhere(LONG);
  const next = standBy(path);
  await next.keepsWaiting(SHORT);
  await owner.kill();
  const killedAt = next.now();
  expect(await next.store).toMatchObject({ opened: { position: 1 }, log: [{ body: 'first' }] });
  expect(next.now() - killedAt).toBeLessThan(50);
});

test('a stopped owner is deposed within two terms, wakes to refusals, and can return', async () => {
  const { path, owner } = await ownedElsewhere(SHORT);
  owner.child.kill('SIGSTOP');
  const standby = standBy(path);
  const next = await standby.store;
  expect(standby.now()).toBeGreaterThanOrEqual(1.5 * SHORT);
  expect(standby.now()).toBeLessThan(2 * SHORT);
  await expect(open(path)).rejects.toThrow('Another database role');

  owner.child.kill('SIGCONT');
  const pulse = readFileSync(`${path}-pulse`, 'utf8');
  await expect(owner.call('commit', write(2))).rejects.toThrow('no longer owns');
  await expect(owner.call('confirm', SHORT)).rejects.toThrow('no longer owns');
  await expect(owner.call('load', ['a'])).rejects.toThrow('no longer owns');
  await owner.call('close');
  expect(readFileSync(`${path}-pulse`, 'utf8')).toBe(pulse);
  await expect(owner.call('open', `sqlite:${path}`)).rejects.toThrow('Another database role');

  const back = owner.call('standBy', { store: `sqlite:${path}` });
  expect(await next.commit(write(2))).toEqual({ committed: true });
  await next.close();
  expect(await back).toMatchObject({ position: 2 });
});

test('of several processes, one deposes a stopped owner, and gets its own patience', async () => {
  const { path, owner } = await ownedElsewhere(SHORT);
  const others = [forkOwner(), forkOwner(), forkOwner()];
  await Promise.all(others.map(({ call }) => call('confirm').catch(() => 'started')));
  owner.child.kill('SIGSTOP');
  const winners: (typeof others)[number][] = [];
  const waits = others.map(async (other) => {
    await other.call('standBy', { store: `sqlite:${path}`, lease: LONG });
    winners.push(other);
  });
  await Promise.race(waits);
  await standBy(path, SHORT).keepsWaiting(20 * SHORT);
  expect(winners).toHaveLength(1);
  expect(await winners[0]!.call('commit', write(2))).toEqual({ committed: true });
});

test('an owner that stops in mid-commit is waited for, and its commit is kept', async () => {
  const { path, owner } = await ownedElsewhere(SHORT);
  const commit = owner.call('stopInCommit', write(2));
  const state = () => String(execFileSync('ps', ['-o', 'stat=', '-p', String(owner.child.pid)]));
  await vi.waitUntil(() => state().includes('T'), { timeout: LONG });
  const next = standBy(path);
  await next.keepsWaiting(10 * SHORT);
  owner.child.kill('SIGCONT');
  expect(await commit).toEqual({ committed: true });
  expect((await next.store).opened.position).toBe(2);
});

test.each(['confirm', 'commit'])('an owner that only calls %s is not deposed', async (call) => {
  const path = scratchPath();
  const owner = await standBy(path, 1000).store;
  const next = standBy(path, SHORT);
  for (let version = 1; version <= 40; version++) {
    await (call === 'commit' ? owner.commit(write(version)) : owner.confirm(1000));
    await next.keepsWaiting(125);
  }
});

test('a standby that was frozen with the owner does not hold that time against it', async () => {
  const path = scratchPath();
  await standBy(path, 2000).store;
  const next = standBy(path);
  await next.keepsWaiting(100);
  next.skip(LONG);
  await next.keepsWaiting(100);
});

test('an owner without standbys is never deposed, whatever pulse it found', async () => {
  const path = scratchPath();
  await (await standBy(path, SHORT).store).close();
  const owner = await open(path);
  await standBy(path, SHORT).keepsWaiting(5000);
  await owner.confirm(2000);
});

test("a standby refuses another program's file, and leaves nothing beside it", async () => {
  const path = databaseWith('CREATE TABLE meta (a)');
  await expect(standBy(path).store).rejects.toMatchObject({ code: 'INVALID_CONFIG' });
  expect(readdirSync(dirname(path))).toEqual(['store.db']);
});
