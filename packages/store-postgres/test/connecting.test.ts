import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseConfig } from '@cachetree/core';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { createScratchSchema } from '../src/internal.ts';
import { pgbouncerIsMissing, startPooler } from './pooler.ts';
import { isMissing, PASSWORD, postgresIsMissing, PostgresServer } from './server.ts';
import { beforeWrite, open, refusal, write } from './support.ts';

const configError = (message: RegExp) => ({
  code: 'INVALID_CONFIG',
  message: expect.stringMatching(message),
});

describe.skipIf(postgresIsMissing())('connecting to PostgreSQL', () => {
  let server: PostgresServer;
  beforeAll(async () => void (server = await PostgresServer.create()));
  afterAll(() => server?.destroy());
  afterEach(() => void vi.unstubAllEnvs());

  /** Opens a store, and tells whether its connection is encrypted. */
  async function usesTls(query: string, host = '127.0.0.1') {
    const url = await server.createSchema();
    const warn = vi.spyOn(process, 'emitWarning');
    onTestFinished(() => warn.mockRestore());
    await open(`${url.replace('127.0.0.1', host)}&${query}`);
    expect(warn).not.toHaveBeenCalled();
    const owner = `SELECT ssl FROM pg_locks JOIN pg_stat_ssl USING (pid)
      WHERE locktype = 'advisory' AND objid = current_schema()::regnamespace`;
    return (await server.query(owner, `${url}&sslmode=disable`))[0].ssl;
  }

  describe('without TLS', () => {
    test.each(['prefer', 'allow', 'disable'])('sslmode=%s connects', async (mode) => {
      expect(await usesTls(`sslmode=${mode}`)).toBe(false);
    });

    test('PGSSLMODE=prefer connects', async () => {
      const url = await server.createSchema();
      vi.stubEnv('PGSSLMODE', 'prefer');
      expect((await open(url)).opened.position).toBe(0);
    });

    test.each(['sslmode=require', 'sslmode=no-verify', 'sslmode=mistyped', 'ssl=true'])(
      '%s is refused',
      async (query) => {
        await expect(usesTls(query)).rejects.toMatchObject(configError(/support SSL.*=prefer/));
      },
    );

    test('a CA that cannot be read is named', async () => {
      await expect(usesTls('sslrootcert=.')).rejects.toMatchObject(configError(/cannot read \.$/));
    });
  });

  describe.skipIf(pgbouncerIsMissing())('through PgBouncer', () => {
    const tablesIn = async (schema: string) =>
      (await server.query(`SELECT FROM pg_tables WHERE schemaname = '${schema}'`)).length;

    describe.each([
      ['that refuses options', ''],
      ['that drops options', 'ignore_startup_parameters = options'],
    ])('%s', (_, setting) => {
      test('every setting in them holds, and the store reopens', async () => {
        await server.query('DROP SCHEMA IF EXISTS "My own" CASCADE; CREATE SCHEMA "My own"');
        const options = '-csearch_path=no -c SEARCH_PATH="My\\ own" --synchronous-commit=local';
        const query = `?sslmode=prefer&options=${encodeURIComponent(options)}`;
        const url = (await startPooler(server, setting)) + query;
        await (await open(url)).close();
        const store = await open(url);
        await store.confirm(1000);
        expect([await tablesIn('My own'), await tablesIn('public')]).toEqual([9, 0]);

        const hook = beforeWrite(`RAISE 'is %', current_setting('synchronous_commit')`);
        await server.query(`SET search_path = "My own"; ${hook}`);
        expect(await store.commit(write(1))).toEqual(refusal('is local'));
      });

      test('a scratch schema keeps its tables to itself', async () => {
        const config = parseConfig({ store: await startPooler(server, setting) });
        const { url, drop } = await createScratchSchema(config);
        await (await open(url)).close();
        const schema = /cachetree_scratch_\w+/.exec(url)![0];
        expect([await tablesIn(schema), await tablesIn('public')]).toEqual([9, 0]);
        await drop();
        expect(await tablesIn(schema)).toBe(0);
      });
    });

    test('a pool of one backend that is never reset can be opened twice', async () => {
      const schema = (await server.createSchema()).split('?')[1];
      const url = await startPooler(server, 'default_pool_size = 1', 'server_reset_query =');
      for (const version of [1, 2]) {
        const store = await open(`${url}?${schema}`);
        expect(await store.commit(write(version))).toEqual({ committed: true });
        await store.close();
      }
    });

    test('what no retry can cure is a config error', async () => {
      const url = await startPooler(server);
      for (const [wrong, message] of [
        [url.replace(PASSWORD, 'wrong'), /authentication failed/],
        [url.replace(/postgres$/, 'nowhere'), /no such database/],
        [`${url}?options=-cnonsense%3D1`, /nonsense/],
        [`${url}?statement_timeout=5`, /unsupported startup parameter/],
      ] as const) {
        await expect(open(wrong)).rejects.toMatchObject(configError(message));
      }
    });

    test('transaction mode is refused', async () => {
      const store = await startPooler(server, 'pool_mode = transaction');
      const refused = configError(/transaction pooler/);
      await expect(open(store)).rejects.toMatchObject(refused);
      await expect(createScratchSchema(parseConfig({ store }))).rejects.toMatchObject(refused);
    });
  });

  const noOpenssl = isMissing('OpenSSL', !spawnSync('openssl', ['version']).error);
  describe.skipIf(noOpenssl)('with a certificate for 127.0.0.1 from a private CA', () => {
    let folder: string;
    const inFolder = (query: string) =>
      query.replace(/\w+\.(crt|key)/g, (name) => join(folder, name));

    function certify(name: string, subject: string, flags = '') {
      const key = `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key`;
      const command = `req -x509 ${key} -out ${name}.crt -subj /CN=${subject} ${flags}`;
      execFileSync('openssl', command.trim().split(' '), { cwd: folder, stdio: 'pipe' });
    }

    async function admit(...rules: string[]) {
      server.writeFile('data/pg_hba.conf', rules.join('\n'));
      await server.reload({});
    }

    beforeAll(async () => {
      folder = dirname(server.writeFile('empty', ''));
      certify('ca', 'ca');
      certify('other', 'other');
      certify('server', 'server', '-CA ca.crt -CAkey ca.key -addext subjectAltName=IP:127.0.0.1');
      certify('client', 'postgres', '-CA ca.crt -CAkey ca.key');
      const own = (name: string) => server.writeFile(name, readFileSync(join(folder, name)));
      await server.reload({
        ssl: 'on',
        ssl_cert_file: own('server.crt'),
        ssl_key_file: own('server.key'),
        ssl_ca_file: own('ca.crt'),
      });
    });

    test.each([
      ['sslmode=prefer'],
      ['sslmode=allow'],
      ['sslmode=no-verify'],
      ['ssl=no-verify'],
      ['sslmode=require&uselibpqcompat=true'],
      ['sslrootcert=ca.crt'],
      ['sslmode=require&sslrootcert=ca.crt'],
      ['sslmode=verify-full&sslrootcert=ca.crt'],
      ['sslmode=verify-ca&sslrootcert=ca.crt', 'localhost'],
    ])('%s is encrypted', async (query, host = undefined) => {
      expect(await usesTls(inFolder(query), host)).toBe(true);
    });

    test.each([
      'sslmode=require',
      'sslmode=verify-ca',
      'sslmode=verify-full&sslrootcert=system',
      'sslmode=prefer&sslrootcert=other.crt',
      'ssl=true',
    ])('%s is refused, with the ways out', async (query) => {
      const refused = configError(/certificate.*sslrootcert=FILE.*sslmode=no-verify/);
      await expect(usesTls(inFolder(query))).rejects.toMatchObject(refused);
    });

    test('sslmode=require checks the host too', async () => {
      const opening = usesTls(inFolder('sslmode=require&sslrootcert=ca.crt'), 'localhost');
      await expect(opening).rejects.toMatchObject(configError(/localhost.*sslmode=verify-ca/));
    });

    test('the environment decides what the URL leaves open', async () => {
      const [one, two] = [await server.createSchema(), await server.createSchema()];
      vi.stubEnv('PGSSLMODE', 'require');
      await expect(open(one)).rejects.toMatchObject(configError(/sslrootcert=FILE/));
      await open(`${one}&sslmode=disable`);
      vi.stubEnv('PGSSLROOTCERT', inFolder('ca.crt'));
      await open(two);
    });

    test("the server's rules can ask for a client certificate, or forbid TLS", async () => {
      const plain = 'hostnossl all all all scram-sha-256';
      await admit(plain, 'hostssl all all all cert');
      const query = 'sslrootcert=ca.crt&sslcert=client.crt&sslkey=client.key';
      expect(await usesTls(inFolder(query))).toBe(true);
      await admit(plain);
      expect(await usesTls('sslmode=prefer')).toBe(false);
    });
  });
});
