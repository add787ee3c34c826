import { setTimeout as sleep } from 'node:timers/promises';
import { CachetreeError, connect, type Cache } from '@cachetree/core';
import { nodesAt } from '@cachetree/core/internal';
import { zmq } from '@cachetree/transport-zmq';
import { until } from '../durability/rigs.ts';
import type { Judge } from './judge.ts';
import type { Load } from './load.ts';
import { TERM_MS, type Site } from './site.ts';

const KEY = 'bait';
const SENDING_MS = 50;
/** An owner of an SQLite file that has not been replaced by then was stopped in mid-commit. */
const SQLITE_PATIENCE_MS = 3 * TERM_MS;
/** With such a term, a client keeps its link through the whole of a stop. */
const LONGEST_TERM_MS = 60_000;

/** Stops an owner until it is replaced, and wakes it with reads of a changed key waiting for it. */
export class Sleeper {
  private stops = 0;
  private replaced = 0;
  private reads = 0;
  private readonly stale: string[] = [];

  constructor(private readonly site: Site) {}

  async stopAndWake({ registers }: Load): Promise<void> {
    const writer = await this.site.tree.connect({ via: 'db' });
    await registers.write(writer, KEY, false);
    const { owner, loyal, old } = await until('the owner is read', () => this.befriendOwner());
    const { child } = this.site.node(owner);
    try {
      child.kill('SIGSTOP');
      this.stops++;
      if (!(await this.isReplaced(owner))) return;
      this.replaced++;
      await registers.write(writer, KEY, true);

      const reads = loyal.flatMap((cache) =>
        [false, true].map(async (critical) => {
          this.reads++;
          if ((await readOrGiveUp(cache, critical)) === old)
            this.stale.push(`${owner} gave ${old}`);
        }),
      );
      await sleep(SENDING_MS);
      child.kill('SIGCONT');
      await Promise.all(reads);
    } finally {
      child.kill('SIGCONT');
      await Promise.all([writer, ...loyal].map((cache) => cache.close()));
    }
  }

  report(judge: Judge): void {
    judge.note(`${this.replaced} of ${this.stops} stopped owners were replaced`);
    judge.none(
      this.stale,
      `of ${this.reads} reads that waited for a replaced owner got the old value`,
    );
  }

  /**
   * Clients that know of no other candidate. One keeps its link, so that its reads wait at the owner.
   * The other holds a copy, which it would serve if the owner gave it a lease.
   */
  private async befriendOwner(): Promise<
    { owner: string; loyal: Cache[]; old: unknown } | undefined
  > {
    const { tree } = this.site;
    const owner = await tree.owner();
    const config = {
      ...tree.config,
      nodes: { db: { address: tree.config.nodes[owner]?.address as string } },
    };
    const loyal = [
      await connect({ ...config, lease: LONGEST_TERM_MS }, { plugins: [zmq()] }),
      await connect(config, { plugins: [zmq()], embed: true }),
    ];
    const [old, copy] = await Promise.all(loyal.map((cache) => readOrGiveUp(cache, false)));
    if (old !== undefined && copy === old) return { owner, loyal, old };
    // On a machine that stalls, the store can change hands unasked.
    await Promise.all(loyal.map((cache) => cache.close()));
    return undefined;
  }

  private async isReplaced(owner: string): Promise<boolean> {
    const { tree } = this.site;
    const other = nodesAt(tree.config, 'db').find((id) => id !== owner) as string;
    const patienceMs = tree.config.store.startsWith('sqlite:') ? SQLITE_PATIENCE_MS : Infinity;
    const deadline = performance.now() + patienceMs;
    const owns = async (): Promise<boolean> => (await tree.statusOf(other)) !== 'standby';
    await until(`${other} takes over`, async () => (await owns()) || performance.now() > deadline);
    return owns();
  }
}

function readOrGiveUp(cache: Cache, critical: boolean): Promise<unknown> {
  return cache.get(KEY, { critical, timeout: TERM_MS }).catch((error: unknown) => {
    if (!(error instanceof CachetreeError && error.code === 'UNAVAILABLE')) throw error;
  });
}
