import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
// eslint-disable-next-line @nx/enforce-module-boundaries -- A test rig is no part of its package's exports.
import { postgresIsMissing, PostgresServer } from '../../packages/store-postgres/test/server.ts';

const DEMO = fileURLToPath(new URL('../sql-catalog/demo.ts', import.meta.url));

test.skipIf(postgresIsMissing())(
  'rows and pages follow their table, and only then reload',
  async () => {
    const server = await PostgresServer.create();
    onTestFinished(() => server.destroy());
    const { stdout } = await promisify(execFile)(process.execPath, ['--import', 'tsx', DEMO], {
      env: { ...process.env, STORE_URL: server.url() },
      timeout: 110_000,
    });
    expect(stdout.split('\n')).toEqual([
      'at first: assam 400; assam sencha | oolong | mocha; 4 queries',
      'again: assam 400; assam sencha | oolong | mocha; 0 queries',
      'after a new price and sync(): assam 900; sencha oolong | assam | mocha; 3 queries',
      'a lease term after an insert: assam 900; sencha oolong | assam | java mocha; 1 queries',
      '',
    ]);
  },
);
