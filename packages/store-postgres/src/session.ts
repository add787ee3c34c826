import { CachetreeError, invalidConfig, type Config } from '@cachetree/core';
import { messageOf } from '@cachetree/core/internal';
import type { Client, QueryConfig } from 'pg';

const MIN_PATIENCE_MS = 4_000;
const PATIENCE_IN_LEASES = 4;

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
  /** Why the connection ended, which the driver tells only once. */
  private ending: unknown;

  private constructor(
    private readonly client: Client,
    readonly patienceMs: number,
  ) {
    client.on('error', (error) => (this.ending ??= error));
  }

  /** Checks the URL. Nothing is sent until `connect`. */
  static async create(config: Config): Promise<Session> {
    const { default: pg } = await import('pg');
    const patienceMs = Math.max(Math.ceil(PATIENCE_IN_LEASES * config.lease), MIN_PATIENCE_MS);
    const malformed = invalidConfig(
      config,
      'store',
      'must look like postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any / ? # or @ inside a part percent-encoded',
    );
    // After an unescaped / ? or #, the rest of a password would be taken for names, and shown.
    if (!/^postgres(ql)?:\/\/[^/?#]*([/?#][^@]*)?$/.test(config.store)) throw malformed;
    try {
      const client = new pg.Client({
        connectionString: config.store,
        fallback_application_name: 'cachetree',
        keepAlive: true,
        keepAliveInitialDelayMillis: patienceMs,
        // Results stay text, whatever parsers the application has registered with the driver.
        types: { getTypeParser: () => (text: unknown) => text },
      });
      return new Session(client, patienceMs);
    } catch (error) {
      const { path } = error as NodeJS.ErrnoException;
      throw path ? invalidConfig(config, 'store', `cannot read ${path}`) : malformed;
    }
  }

  /** A name, an address, or the folder of a Unix socket. */
  get host(): string {
    return this.client.host;
  }

  get place(): string {
    const { host, port, database } = this.client;
    return `PostgreSQL at ${host}:${port}/${database}`;
  }

  async connect(): Promise<void> {
    await this.inTime(this.client.connect());
  }

  async query<Result extends object>(
    statement: string | Pick<QueryConfig, 'name' | 'text'>,
    values?: unknown[],
  ): Promise<Result[]> {
    const query = typeof statement === 'string' ? { text: statement } : statement;
    return (await this.inTime(this.client.query<Result>({ ...query, values }))).rows;
  }

  /** A server that answers has released the session's lock by the time this resolves. */
  async close(): Promise<void> {
    await this.inTime(this.client.end()).catch(() => undefined);
    this.client.connection.stream.destroy();
  }

  private async inTime<Result>(work: Promise<Result>): Promise<Result> {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<never>((_, reject) => {
      timer = setTimeout(() => {
        reject((this.ending ??= new Error(`no answer in ${this.patienceMs} ms`)));
        this.client.connection.stream.destroy();
      }, this.patienceMs);
    });
    try {
      return await Promise.race([work, silence]);
    } catch (error) {
      throw this.explain(error);
    } finally {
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
    return new SessionError(`${this.place}: ${shown}`, severity ? code : undefined);
  }
}
