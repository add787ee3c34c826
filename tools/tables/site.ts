import pg from 'pg';
import { Deployment, until, type Command, type PostgresServer } from '../durability/rigs.ts';
import { CREATE_TABLE } from './shop.ts';

export type Check = (isMet: boolean, what: string) => void;

/** A database with a tracked table, and a tree of processes whose store is there too. */
export class Site {
  readonly nodes = new Map<string, Command>();
  readonly pool: pg.Pool;

  private constructor(
    readonly server: PostgresServer,
    readonly tree: Deployment,
  ) {
    this.pool = new pg.Pool({ connectionString: tree.config.store, max: 4 });
  }

  static async during(server: PostgresServer, trial: (site: Site) => Promise<void>): Promise<void> {
    const settings = { store: await server.createDatabase(), shape: { l1: 1, l2PerL1: 2 } };
    const site = new Site(server, await Deployment.create(settings));
    try {
      await site.pool.query(CREATE_TABLE);
      await site.run('track', 'items', 'id');
      await trial(site);
    } catch (error) {
      for (const [id, { stderr }] of site.nodes) console.error(`${id}: ${stderr.slice(-2000)}`);
      throw error;
    } finally {
      await Promise.all([site.tree.destroy(), site.pool.end()]);
    }
  }

  async run(...args: string[]): Promise<void> {
    const { code, stderr } = await this.tree.run(...args);
    if (code !== 0) throw new Error(`cachetree ${args.join(' ')} failed: ${stderr}`);
  }

  /** PostgreSQL frees a dead owner's lock only when its last statement has ended. */
  async start(id: string): Promise<void> {
    const node = await until(`${id} starts`, () =>
      this.tree.serve(id).catch((error: Error) => {
        if (!error.message.includes('Another database role owns')) throw error;
        return undefined;
      }),
    );
    this.nodes.set(id, node);
  }

  async startAll(): Promise<void> {
    await Promise.all(Object.keys(this.tree.config.nodes).map((id) => this.start(id)));
  }

  async kill(...ids: string[]): Promise<void> {
    await Promise.all(ids.map(async (id) => this.nodes.get(id)?.end('SIGKILL')));
  }
}
