// A primary and a streaming replica behind one address. It depends on no test runner.
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { PostgresServer } from './server.ts';

/** A loopback port that relays to a server, as a floating address or a load balancer does. */
export class FloatingAddress {
  private readonly sockets = new Set<Socket>();
  private readonly listener = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: '127.0.0.1', port: this.target.port, noDelay: true });
    this.relay(near, far);
    this.relay(far, near);
  });

  private constructor(public target: PostgresServer) {}

  static async create(target: PostgresServer): Promise<FloatingAddress> {
    const address = new FloatingAddress(target);
    await once(address.listener.listen(0, '127.0.0.1'), 'listening');
    return address;
  }

  /** The same database and options, through this address. */
  url(direct = this.target.url()): string {
    return direct.replace(/:\d+\//, `:${(this.listener.address() as AddressInfo).port}/`);
  }

  /** The connections made so far carry nothing more, and neither end is told. */
  silence(): void {
    for (const socket of this.sockets) socket.unpipe().removeAllListeners('close').resume();
  }

  close(): void {
    this.listener.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private relay(from: Socket, to: Socket) {
    this.sockets.add(from);
    from.on('error', () => {}).pipe(to);
    from.on('close', () => {
      this.sockets.delete(from);
      to.end();
    });
  }
}

export class PostgresCluster {
  private constructor(
    readonly primary: PostgresServer,
    readonly replica: PostgresServer,
    readonly address: FloatingAddress,
  ) {}

  /** With `isSynchronous`, no commit ends before the replica has it. End it with `destroy`. */
  static async create({ isSynchronous = false } = {}): Promise<PostgresCluster> {
    const primary = await PostgresServer.create();
    const replica = await primary.createReplica().catch(async (error) => {
      await primary.destroy();
      throw error;
    });
    const cluster = new PostgresCluster(primary, replica, await FloatingAddress.create(primary));
    if (isSynchronous) await primary.reload({ synchronous_standby_names: '*' });
    const state = isSynchronous ? 'sync' : 'async';
    await until(primary, `SELECT FROM pg_stat_replication WHERE sync_state = '${state}'`);
    // The checkpointer passes the setting on to commits.
    await primary.query('CHECKPOINT');
    return cluster;
  }

  /** The replica gets all that is committed now, and nothing later. Not for a synchronous one. */
  async stopReplicating(): Promise<void> {
    const [{ lsn }] = await this.primary.query('SELECT pg_current_wal_flush_lsn() AS lsn');
    await until(this.replica, `SELECT WHERE pg_last_wal_replay_lsn() >= '${lsn}'`);
    await this.replica.reload({ primary_conninfo: '' });
    await until(this.replica, 'SELECT WHERE NOT EXISTS (TABLE pg_stat_wal_receiver)');
  }

  /** Crashes the primary, moves the address to the replica, which is read-only, and promotes it. */
  async failOver(): Promise<void> {
    await this.primary.stop('crash');
    this.address.target = this.replica;
    await this.replica.query('SELECT pg_promote()');
  }

  async destroy(): Promise<void> {
    this.address.close();
    await Promise.all([this.primary.destroy(), this.replica.destroy()]);
  }
}

async function until(server: PostgresServer, query: string) {
  while ((await server.query(query)).length === 0) await sleep(20);
}
