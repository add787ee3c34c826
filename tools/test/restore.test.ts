import { execFile, spawnSync } from 'node:child_process';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Deployment, isMissing, PASSWORD, PATIENT } from '../durability/rigs.ts';
import { postgresIsMissing, PostgresServer } from '../durability/rigs.ts';
import { CHECKOUT } from '../release/workspace.ts';
import { blocksOf } from './docs/pages.ts';

const BIN = join(CHECKOUT, 'packages/cli/bin/cachetree.js');

async function deploy(store: string) {
  const site = await Deployment.create({ store, shape: { l1: 1, l2PerL1: 0, standbys: 1 } });
  onTestFinished(() => site.destroy());
  return site;
}

async function expectRefusal(site: Deployment, message: RegExp, ...flags: string[]) {
  const { code, stdout, stderr } = await site.run('restore', ...flags);
  expect(stderr).toMatch(message);
  expect(stderr).not.toContain(PASSWORD);
  expect([code, stdout]).toEqual([2, '']);
}

/** Types the two blocks of the docs that name `backup`, while a cache and a client run on. */
async function followTheDocs(site: Deployment, backup: string, programs = '') {
  const blocks = blocksOf('docs/deployment.md').filter(({ text }) => text.includes(backup));
  const [backUp, restore] = blocks.map(({ text }) => async () => {
    const script = `cachetree() { "${process.execPath}" "${BIN}" "$@"; }\n${text}`;
    const PATH = [programs, process.env.PATH].filter(Boolean).join(delimiter);
    const env = { ...process.env, PATH, STORE_URL: site.config.store };
    return (await promisify(execFile)('sh', ['-ec', script], { cwd: site.folder, env })).stdout;
  });
  const start = () => Promise.all([site.serve('db'), site.serve('db-2')]);
  let candidates = await start();
  await site.serveAll('l1-1');
  const cache = await site.connect();
  await cache.set('plain', 'backed up', PATIENT);
  await cache.set('tagged', 'backed up', { ...PATIENT, tags: ['t'] });
  await backUp!();
  await expectRefusal(site, /a database role owns .*stop db and every standby/);

  // The second time, the versions that followed the first restore must not come again either.
  for (const round of [1, 2]) {
    const lost = await cache.set('plain', `lost ${round}`, PATIENT);
    await cache.getMany(['plain', 'tagged'], PATIENT);
    const since = cache.token();
    await Promise.all(candidates.map((candidate) => candidate.end('SIGKILL')));
    expect(await restore!()).toMatch(/moved on to version \d{13,15}, /);
    candidates = await start();

    const { version } = await cache.set('other', round, PATIENT);
    expect(version).toBeGreaterThan(lost.version);
    expect(await cache.get('plain', PATIENT)).toBe('backed up');
    expect(await cache.get('tagged', PATIENT)).toBeUndefined();
    await expect(cache.set('plain', 0, { ...PATIENT, since })).rejects.toMatchObject({
      code: 'CONFLICT',
    });
  }
}

describe('cachetree restore', () => {
  test.skipIf(isMissing('sqlite3', spawnSync('sqlite3', ['-version']).status === 0))(
    'works on SQLite as the docs say',
    async () => followTheDocs(await deploy('sqlite:data/cachetree.db'), 'backup.db'),
  );

  test("creates no SQLite file, and leaves a stranger's alone", async () => {
    const site = await deploy('sqlite:store.db');
    await expectRefusal(site, /there is no store at sqlite:.*store\.db, and none was created/);
    expect(existsSync(join(site.folder, 'store.db'))).toBe(false);
    writeFileSync(join(site.folder, 'store.db'), '');
    await expectRefusal(site, /there is no store at/);
    writeFileSync(join(site.folder, 'store.db'), 'CREATE TABLE a_dump (not_a_database);');
    await expectRefusal(site, /is not a cachetree store/);
    expect(readdirSync(site.folder).sort()).toEqual(['cachetree.yaml', 'store.db']);
  });

  test('refuses the memory store, and a plugin that cannot restore', async () => {
    const site = await deploy('memory');
    await expectRefusal(site, /a memory store ends with its process/);
    site.writeConfig('cachetree.yaml', { store: 'old:x' });
    const open = 'async () => ({ opened: { position: 1 }, close: async () => {} })';
    const plugin = `export default { kind: 'store', name: 'old', open: ${open} };`;
    writeFileSync(join(site.folder, 'old.mjs'), plugin);
    await expectRefusal(site, /the old store has no restore\(\)/, '--plugin', './old.mjs');
  });

  describe.skipIf(postgresIsMissing())('on PostgreSQL', () => {
    let server: PostgresServer;
    beforeAll(async () => void (server = await PostgresServer.create()));
    afterAll(() => server?.destroy());

    test('works as the docs say, and a tracked table stays tracked', async () => {
      const site = await deploy(await server.createDatabase());
      const sql = (statement: string) => server.query(statement, site.config.store);
      await sql('CREATE TABLE items (id int)');
      await site.run('track', 'items');
      await followTheDocs(site, 'backup.sql', server.program(''));

      const cache = await site.connect();
      await cache.set('count', 0, { ...PATIENT, tags: ['items'] });
      await sql('INSERT INTO items VALUES (1)');
      await cache.sync(PATIENT);
      expect(await cache.get('count', PATIENT)).toBeUndefined();
    });

    test('creates no store', async () => {
      const site = await deploy(await server.createDatabase());
      await expectRefusal(site, /there is no store at postgres:.*, and none was created/);
      const tables = "SELECT FROM pg_tables WHERE tablename LIKE 'cachetree%'";
      expect(await server.query(tables, site.config.store)).toEqual([]);
    });
  });
});
