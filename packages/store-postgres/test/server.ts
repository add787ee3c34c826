// A throwaway PostgreSQL server on a free loopback port. It depends on no test runner.
import { execFile, execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { freePorts } from '@cachetree/core/internal';
import pg from 'pg';

const DEBIAN_VERSIONS = '/usr/lib/postgresql';
const SIGNALS = { fast: 'SIGINT', crash: 'SIGQUIT' } as const;

export const PASSWORD = 'throwaway-pw';

function findBinaries() {
  const versions = existsSync(DEBIAN_VERSIONS) ? readdirSync(DEBIAN_VERSIONS) : [];
  const chosen = process.env.CACHETREE_POSTGRES_BIN;
  const usual = versions
    .sort((one, other) => Number(other) - Number(one))
    .map((version) => join(DEBIAN_VERSIONS, version, 'bin'))
    .concat(process.env.PATH?.split(delimiter) ?? []);
  return (chosen ? [chosen] : usual).find((folder) =>
    ['initdb', 'postgres'].every((name) => existsSync(join(folder, name))),
  );
}

/** For `describe.skipIf`. Says why it skips, and throws instead under CACHETREE_REQUIRE_ALL=1. */
export function isMissing(program: string, found: unknown): boolean {
  if (found) return false;
  if (process.env.CACHETREE_REQUIRE_ALL === '1') {
    throw new Error(`${program} is not installed, and CACHETREE_REQUIRE_ALL=1 forbids skipping`);
  }
  process.stderr.write(`Skipping the ${program} tests: ${program} is not installed.\n`);
  return true;
}

export function postgresIsMissing(): boolean {
  return isMissing('PostgreSQL', findBinaries());
}

/** PostgreSQL and PgBouncer refuse to run as root. */
export function serverUser() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'postgres']));
  return { uid: id('-u'), gid: id('-g') };
}

export class PostgresServer {
  private running?: { child: ChildProcess; exited: Promise<unknown> };
  private databases = 0;
  private readonly user = serverUser();
  private readonly folder = mkdtempSync(join(tmpdir(), 'cachetree-postgres-'));

  private constructor(
    private readonly binaries: string,
    readonly port: number,
  ) {}

  /** Makes a cluster and starts it. End it with `destroy`. */
  static async create(): Promise<PostgresServer> {
    const binaries = findBinaries();
    if (!binaries) throw new Error('PostgreSQL is not installed');
    return PostgresServer.launch(binaries, (server) => server.initialise());
  }

  /** Starts a streaming replica of this server. End it with `destroy`. */
  createReplica(): Promise<PostgresServer> {
    const flags = ['-D', 'data', '-d', this.url(), '-R', '-N', '-c', 'fast'];
    return PostgresServer.launch(this.binaries, (server) => server.run('pg_basebackup', flags));
  }

  private static async launch(binaries: string, fill: (server: PostgresServer) => Promise<void>) {
    const server = new PostgresServer(binaries, await freePorts(1));
    try {
      await fill(server);
      await server.start();
      return server;
    } catch (error) {
      await server.destroy();
      throw error;
    }
  }

  url(database = 'postgres'): string {
    return `postgres://postgres:${PASSWORD}@127.0.0.1:${this.port}/${database}`;
  }

  /** The same database and options, through the server's Unix socket. */
  throughSocket(url: string): string {
    return url.replace('127.0.0.1', encodeURIComponent(this.folder));
  }

  /** The path of `psql`, `pgbench` or the like. */
  program(name: string): string {
    return join(this.binaries, name);
  }

  /** Returns the URL of a new, empty database. */
  async createDatabase(): Promise<string> {
    const name = `scratch_${++this.databases}`;
    await this.query(`CREATE DATABASE ${name}`);
    return this.url(name);
  }

  /** Returns a URL that selects a new, empty schema. It is much quicker than a database. */
  async createSchema(): Promise<string> {
    const name = `scratch_${++this.databases}`;
    await this.query(`CREATE SCHEMA ${name}`);
    return `${this.url()}?options=-csearch_path%3D${name}`;
  }

  /** Runs SQL on a connection of its own. */
  async query(sql: string, url = this.url()) {
    const client = new pg.Client(url).on('error', () => {});
    try {
      await client.connect();
      return (await client.query(sql)).rows;
    } finally {
      await client.end();
    }
  }

  /** Changes the server's settings by a reload. `null` takes one back to its default. */
  async reload(settings: Record<string, string | null>): Promise<void> {
    for (const [name, value] of Object.entries(settings)) {
      await this.query(`ALTER SYSTEM SET ${name} = ${value === null ? 'DEFAULT' : `'${value}'`}`);
    }
    const loadedAt = async () => (await this.query('SELECT pg_conf_load_time()::text AS at'))[0].at;
    const before = await loadedAt();
    await this.query('SELECT pg_reload_conf()');
    while ((await loadedAt()) === before) await sleep(10);
  }

  /** Writes a file that only the server's user can read, and returns its path. */
  writeFile(name: string, contents: string | Buffer): string {
    const path = join(this.folder, name);
    writeFileSync(path, contents, { mode: 0o600 });
    if (this.user) chownSync(path, this.user.uid, this.user.gid);
    return path;
  }

  /** Resolves once the server takes connections. */
  async start(): Promise<void> {
    const settings = [
      'listen_addresses=127.0.0.1',
      `port=${this.port}`,
      `unix_socket_directories=${this.folder}`,
    ];
    const child = spawn(
      join(this.binaries, 'postgres'),
      ['-D', 'data', ...settings.flatMap((setting) => ['-c', setting])],
      { ...this.user, cwd: this.folder, stdio: ['ignore', 'ignore', 'pipe'] },
    );
    const stopOnExit = () => child.kill(SIGNALS.crash);
    process.once('exit', stopOnExit);
    const exited = once(child, 'exit').finally(() => process.off('exit', stopOnExit));
    this.running = { child, exited };

    let log = '';
    child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-4000)));
    while (!(await this.query('SELECT').catch(() => false))) {
      if (child.exitCode !== null || child.signalCode) throw new Error(`postgres exited:\n${log}`);
      await sleep(25);
    }
  }

  /** `crash` skips the checkpoint, so the next start must recover from the log. */
  async stop(how: keyof typeof SIGNALS = 'fast'): Promise<void> {
    this.running?.child.kill(SIGNALS[how]);
    await this.running?.exited;
    this.running = undefined;
  }

  async restart(how: keyof typeof SIGNALS = 'fast'): Promise<void> {
    await this.stop(how);
    await this.start();
  }

  async destroy(): Promise<void> {
    await this.stop('crash');
    rmSync(this.folder, { recursive: true, force: true });
  }

  private async initialise() {
    this.writeFile('password', PASSWORD);
    const flags = '-D data -U postgres -A scram-sha-256 --pwfile=password -E UTF8 --no-locale -N';
    await this.run('initdb', flags.split(' '));
  }

  private async run(program: string, flags: string[]) {
    if (this.user) chownSync(this.folder, this.user.uid, this.user.gid);
    await promisify(execFile)(this.program(program), flags, { ...this.user, cwd: this.folder });
  }
}
