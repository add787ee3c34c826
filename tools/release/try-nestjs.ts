import assert from 'node:assert/strict';
import { once } from 'node:events';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import type { Shell } from './shell.ts';
import type { Tally } from './tally.ts';

/** A guard against hangs. */
const LIMIT_MS = 120_000;

interface Instance {
  readonly pid: number | undefined;
  request(method: string, path: string): Promise<Response>;
  /** Resolves to all that it has printed. */
  stop(): Promise<string>;
}

interface Rendering {
  readonly id: string;
  readonly pid: number;
}

export function copyNestExample(user: Shell, source: string): void {
  cpSync(join(source, 'examples/nestjs'), user.folder, { recursive: true });
}

/** Expects the example with its packages installed, and a store in `DATABASE_URL`. */
export async function tryNest(tally: Tally, user: Shell): Promise<void> {
  const instances: Instance[] = [];
  const isUp =
    (await tally.check('the application compiles', () => user.run('npm', 'run', 'build'))) &&
    (await tally.check('it starts twice on one store', async () => {
      while (instances.length < 2) instances.push(await start(user));
    }));
  if (isUp) {
    const [a, b] = instances as [Instance, Instance];
    await tally.check("NestJS's interceptor serves one's answer from the other", async () => {
      await untilCached(a, '/reports/shared');
      const response = await b.request('GET', '/reports/shared');
      const { pid } = (await response.json()) as Rendering;
      assert.deepEqual([response.headers.get('x-cache'), pid], ['HIT', a.pid]);
    });
    for (const path of ['/reports/sales', '/invoices/7']) {
      await tally.check(
        `a deletion of ${path} in either is seen at once in the other`,
        async () => {
          await seeDeletion(a, b, `${path}-a`);
          await seeDeletion(b, a, `${path}-b`);
        },
      );
    }
  }
  await tally.check('it stops on SIGTERM, and has logged no error', async () => {
    const logs = await Promise.all(instances.map((instance) => instance.stop()));
    assert.doesNotMatch(logs.join('\n'), /error|warn/i);
  });
}

async function seeDeletion(deleter: Instance, reader: Instance, path: string): Promise<void> {
  await untilCached(deleter, path);
  assert.equal((await read(reader, path)).pid, deleter.pid);
  await deleter.request('DELETE', path);
  assert.equal((await read(reader, path)).pid, reader.pid);
}

async function read(instance: Instance, path: string): Promise<Rendering> {
  return (await (await instance.request('GET', path)).json()) as Rendering;
}

/** The interceptor answers before its write has ended. A route is cached once an answer repeats. */
async function untilCached(instance: Instance, path: string): Promise<void> {
  const seen = new Set<string>();
  for (let tries = 0; tries < 1000; tries++) {
    const { id } = await read(instance, path);
    if (seen.has(id)) return;
    seen.add(id);
  }
  assert.fail(`${path} is never cached`);
}

async function start(user: Shell): Promise<Instance> {
  const child = user.with({ PORT: '0', NO_COLOR: '1' }).start('node', 'dist/main.js');
  let log = '';
  const closed = once(child, 'close');
  const limit = setTimeout(() => child.kill('SIGKILL'), LIMIT_MS).unref();
  child.stderr?.on('data', (text) => (log += text));
  const url = await new Promise<string>((resolve, reject) => {
    child.stdout?.on('data', (text) => {
      const address = /listening on (\S+)\n/.exec((log += text))?.[1];
      if (address) resolve(address);
    });
    closed.then(() => reject(new Error(`It ended before it listened\n${log}`)), reject);
  });
  return {
    pid: child.pid,
    async request(method, path) {
      const response = await fetch(url + path, { method });
      assert.equal(response.status, 200, log);
      return response;
    },
    async stop() {
      child.kill('SIGTERM');
      await closed.finally(() => clearTimeout(limit));
      assert.notEqual(child.signalCode, 'SIGKILL', `It did not stop\n${log}`);
      return log;
    },
  };
}
