import { CachetreeError, type Cache } from '@cachetree/core';
import type { Report } from '@cachetree/core/internal';
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from 'vitest';
import { Ledger } from '../durability/ledger.ts';
import { endure } from '../durability/ordeal.ts';
import { Deployment, PASSWORD, postgresIsMissing, PostgresServer } from '../durability/rigs.ts';

const IS_LONG = inject('effort') > 1;
const INTACT = { lost: [], phantom: [], repeated: 0 };

test('SIGKILLs of the database role on SQLite lose no write and repeat none', async () => {
  expect(await endure({ store: 'sqlite:store.db', blows: 2 })).toMatchObject(INTACT);
});

if (IS_LONG) {
  describe.skipIf(postgresIsMissing())('on PostgreSQL', () => {
    let server: PostgresServer;
    beforeAll(async () => void (server = await PostgresServer.create()));
    afterAll(() => server?.destroy());

    test('SIGKILLs of the database role lose no write and repeat none', async () => {
      expect(await endure({ store: await server.createSchema(), blows: 2 })).toMatchObject(INTACT);
    });

    test('nor does a restart of the server, whose errors are logged with no password', async () => {
      const strike = () => server.restart('crash');
      const outcome = await endure({ store: await server.createSchema(), blows: 1, strike });
      expect(outcome).toMatchObject(INTACT);
      expect(outcome.output).toContain('the store failed');
      expect(outcome.output).not.toContain(PASSWORD);
    });

    test('up gives up on a wrong password, and does not print it', async () => {
      const site = await Deployment.create({
        store: server.url().replace(PASSWORD, 'wrong-secret'),
      });
      onTestFinished(() => site.destroy());
      const { code, stdout, stderr } = await site.run('up', '--log-level', 'debug');
      expect(code).toBe(2);
      expect(stderr).toContain('password authentication failed');
      expect(stdout + stderr).not.toContain('wrong-secret');
    });
  });
}

test('the ledger notices a lost write, a repeated one, and a failed one that was committed', async () => {
  const ledger = new Ledger();
  const writeAnswered = (answer: () => Promise<unknown>) =>
    ledger.write({ set: answer } as unknown as Cache, {});
  await writeAnswered(() => Promise.resolve({ version: 1 }));
  await writeAnswered(() => Promise.reject(new CachetreeError('UNAVAILABLE', 'not written')));
  const page = { status: { position: 2 }, items: [{ key: 'key-2', value: '1', version: 2 }] };
  expect(await ledger.check({ ask: async () => page as unknown as Report })).toMatchObject({
    lost: ['key-1'],
    phantom: ['key-2'],
    repeated: 1,
  });
});
