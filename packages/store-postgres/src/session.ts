import type { Socket } from 'node:net';
import { CachetreeError, invalidConfig, type Config } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import type { Client, QueryConfig } from 'pg';
import { announcedPid, driverFor, type Concessions, type Driver } from './driver.ts';
import { settingsIn } from './options.ts';
import { isAbandonedWait, longWaitAmong } from './synchronous-standby.ts';
import { tlsAdvice } from './tls.ts';

const MIN_PATIENCE_MS = 4_000;
const PATIENCE_IN_LEASES = 4;
const ASIDE_PATIENCE_MS = 1_000;

const TLS_REFUSED = /does not support SSL|pg_hba\.conf.*SSL (encryption|on)/;
const OPTIONS_REFUSED = /unsupported startup parameter(: options| in options)/i;
const NO_PASSWORD = /client password must be a/;
const BACKEND = 'SELECT pg_backend_pid() AS pid';

/** A failure whose message is safe to show. It has no `cause`, which could hold the URL. */
export class SessionError extends CachetreeError {
  // The inherited test would accept any CachetreeError.
  static override [Symbol.hasInstance](candidate: unknown): candidate is SessionError {
    return candidate instanceof CachetreeError && 'sqlState' in candidate;
  }

  constructor(
    message: string,
    /** Set if the server itself refused the statement. */
    readonly sqlState: string | undefined,
  ) {
    super('UNAVAILABLE', message);
  }
}

/** One connection, on which no call waits for ever and no error shows the password. */
export class Session {
  /** Told of what a function raises with `RAISE WARNING`. */
  onWarning: ((message: string) => void) | undefined;
  private client: Client;
  /** Why the connection ended, which the driver tells only once. */
  private ending: unknown;
  private pid: number | undefined;
  private isIdle = false;

  private constructor(
    private readonly config: Config,
    private readonly driver: Driver,
    readonly patienceMs: number,
    /** Only a call's timer then keeps the process alive, and the socket does not. */
    private readonly isBackground: boolean,
    private concessions: Concessions = {},
  ) {
    this.client = this.newClient();
  }

  /** Checks the URL. Nothing is sent until `connect`. */
  static async create(config: Config, { isBackground = false } = {}): Promise<Session> {
    const patienceMs = Math.max(Math.ceil(PATIENCE_IN_LEASES * config.lease), MIN_PATIENCE_MS);
    return new Session(config, await driverFor(config, patienceMs), patienceMs, isBackground);
  }

  /** A name, an address, or the folder of a Unix socket. */
  get host(): string {
    return this.client.host;
  }

  /** The address of this end. A Unix socket has none. */
  get localHost(): string | undefined {
    return (this.client.connection.stream as Socket).localAddress;
  }

  get place(): string {
    const { host, port, database } = this.client;
    return `PostgreSQL at ${host}:${port}/${database}`;
  }

  /** The settings that the connection's `options` ask for. */
  get options(): Readonly<Record<string, string>> {
    return settingsIn(this.driver.options);
  }

  async connect(): Promise<void> {
    await this.negotiate();
    const [backend] = await this.query<{ pid: string }>(BACKEND);
    this.pid = Number(backend?.pid);
    if (!this.isPooled) return;

    if ((await this.aside<{ pid: string }>(BACKEND))?.pid === backend?.pid) {
      this.pid = undefined;
      const problem = `${this.place} shares a session between clients, as a transaction pooler does`;
      throw invalidConfig(
        this.config,
        'store',
        `${problem}. Use session mode, or connect directly`,
      );
    }
    // A pooler refuses `options`, or drops them.
    await this.query('SELECT set_config(key, value, false) FROM json_each_text($1)', [
      JSON.stringify(this.options),
    ]);
  }

  async query<Result extends object>(
    statement: string | Pick<QueryConfig, 'name' | 'text'>,
    values?: unknown[],
    patienceMs?: number,
  ): Promise<Result[]> {
    const query = typeof statement === 'string' ? { text: statement } : statement;
    return (await this.inTime(this.client.query<Result>({ ...query, values }), patienceMs)).rows;
  }

  /** A query for which a process need not stay alive. */
  async wait<Result extends object>(text: string, patienceMs: number): Promise<Result[]> {
    return (await this.inTime(this.client.query<Result>(text), patienceMs, true)).rows;
  }

  /** A server that answers has released the session's lock by the time this resolves. */
  async close(): Promise<void> {
    // A pooler keeps the backend, and cleans it only after it has let this client go.
    if (this.isPooled && this.isIdle) await this.query('DISCARD ALL').catch(() => undefined);
    this.pid = undefined;
    if (!this.ending) await this.inTime(this.client.end()).catch(() => undefined);
    this.hangUp(new Error('the connection is closed'));
  }

  /** Any call under way rejects at once. */
  hangUp(reason: unknown): void {
    this.ending ??= reason;
    this.client.connection.stream.destroy();
  }

  private get isPooled(): boolean {
    return this.pid !== undefined && this.pid !== announcedPid(this.client);
  }

  private newClient(): Client {
    const client = this.driver.client(this.concessions);
    if (this.isBackground) (client.connection.stream as Socket).unref();
    client.on('error', (error) => client === this.client && (this.ending ??= error));
    client.on('notice', (notice) => {
      if (notice.code === '01000') this.onWarning?.(notice.message ?? '');
      if (!isAbandonedWait(notice)) return;
      this.hangUp(new Error("a commit's wait for a synchronous standby was cancelled"));
    });
    return client;
  }

  private async negotiate(): Promise<void> {
    try {
      await this.inTime(this.client.connect());
    } catch (error) {
      const message = messageOf(error);
      const { withoutTls, withoutOptions } = this.concessions;
      const dropsTls = !withoutTls && this.driver.isTlsOptional && TLS_REFUSED.test(message);
      const dropsOptions = !withoutOptions && OPTIONS_REFUSED.test(message);
      if (!dropsTls && !dropsOptions) throw error;

      this.hangUp(error);
      this.concessions = {
        withoutTls: withoutTls || dropsTls,
        withoutOptions: withoutOptions || dropsOptions,
      };
      this.client = this.newClient();
      this.ending = undefined;
      await this.negotiate();
    }
  }

  /** Asks on a second connection. Resolves to nothing if that fails or is slow. */
  private async aside<Result extends object>(statement: string): Promise<Result | undefined> {
    const other = new Session(this.config, this.driver, ASIDE_PATIENCE_MS, false, this.concessions);
    try {
      await other.negotiate();
      return (await other.query<Result>(statement))[0];
    } catch {
      return undefined;
    } finally {
      await other.close();
    }
  }

  private async inTime<Result>(
    work: Promise<Result>,
    patienceMs = this.patienceMs,
    isWait = false,
  ): Promise<Result> {
    let timer: NodeJS.Timeout | undefined;
    let silence: Error | undefined;
    const timeout = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject((silence = new Error(`no answer in ${patienceMs} ms`)));
        this.hangUp(silence);
      }, patienceMs);
      if (isWait) timer.unref();
    });
    this.isIdle = false;
    try {
      const result = await Promise.race([work, timeout]);
      // What the driver had already read when the session hung up is not to be believed.
      if (this.ending) throw this.ending as Error;
      return result;
    } catch (error) {
      if (silence && this.pid) {
        const wait = await this.aside<{ reason: string }>(longWaitAmong(String(this.pid)));
        if (wait) silence.message += `: ${wait.reason}`;
      }
      throw this.explain(error);
    } finally {
      this.isIdle = true;
      clearTimeout(timer);
    }
  }

  private explain(error: unknown): SessionError {
    const { code, severity } = error as { code?: string; severity?: string };
    const { password } = this.client;
    const cause = severity ? error : (this.ending ?? error);
    // A failure to reach any of a host's several addresses has a code but no message.
    const detail = messageOf(cause) || String(code);
    const shown = password ? detail.replaceAll(password, '***') : detail;
    const advice = NO_PASSWORD.test(detail)
      ? 'Give a password in the URL or in PGPASSWORD'
      : tlsAdvice(detail);
    const message = [`${this.place}: ${shown}`, advice].filter(Boolean).join('. ');
    return new SessionError(message, severity ? code : undefined);
  }
}
