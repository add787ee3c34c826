import { PATIENT, until } from '../durability/rigs.ts';
import { Shop, TOTAL } from './shop.ts';
import type { Check, Site } from './site.ts';

const CHANGED = [TOTAL, 1, 2, 3];
const UNCHANGED = 4;
const BACKLOG = 1_000_000;
/** The backlog's ids and tags alone would take twice this. */
const HEAP_MIB = 48;
const MOST_BACKLOGS = 3;

/** The table changes while no cachetree process runs. */
export async function afterAbsence(site: Site, check: Check): Promise<void> {
  await fillAndStop(site);
  await change(site);
  const shop = await open(site);
  const started = site.startAll();
  // These calls are waiting when the nodes come up.
  const old = await countOld(shop);
  await started;
  check(old === 0, `${old} of ${CHANGED.length} changed values were served old`);
  const { wasLoaded } = await shop.read(UNCHANGED, PATIENT);
  check(!wasLoaded, 'a value whose row did not change was kept');
}

/** A million invalidations pile up while no cachetree process runs. */
export async function afterBacklog(site: Site, check: Check): Promise<void> {
  await fillAndStop(site);
  await pileUp(site);
  const { NODE_OPTIONS = '' } = process.env;
  process.env.NODE_OPTIONS = `${NODE_OPTIONS} --max-old-space-size=${HEAP_MIB}`;
  await site.startAll().finally(() => (process.env.NODE_OPTIONS = NODE_OPTIONS));
  const shop = await open(site);

  let [rounds, old] = [0, 0];
  // If this process was held up for all of the drain, it has seen nothing, and needs another.
  for (let backlogs = 0; rounds === 0 && backlogs < MOST_BACKLOGS; backlogs++) {
    if (backlogs > 0) await pileUp(site).then(() => shop.cache.sync(PATIENT));
    for (let oldest = await oldestEntry(site); oldest !== undefined;) {
      const before = oldest;
      await until('the outbox shrinks', async () => {
        old += await countOld(shop);
        await shop.cache.set('plain', rounds, PATIENT);
        oldest = await oldestEntry(site);
        if (oldest !== undefined) rounds++;
        return oldest !== before;
      });
    }
  }
  const { exitCode, signalCode } = site.nodes.get('db')?.child ?? {};
  const hasLived = exitCode === null && signalCode === null;
  check(hasLived, `the database role emptied the outbox with a heap of ${HEAP_MIB} MiB`);
  check(rounds > 0, `${rounds} rounds of reads and a write ended while rows were left`);
  old += await countOld(shop);
  check(old === 0, `${old} reads gave a value from before the backlog's last change`);
}

async function open(site: Site): Promise<Shop> {
  return new Shop(await site.tree.connect({ embed: true }), site.pool);
}

async function fillAndStop(site: Site): Promise<void> {
  await site.startAll();
  const shop = await open(site);
  await shop.cache.sync(PATIENT);
  for (const id of [...CHANGED, UNCHANGED]) {
    await until('a value is stored', async () => {
      await shop.read(id, PATIENT);
      return (await shop.cache.get(`item:${id}`, { ...PATIENT, critical: true })) === 0;
    });
  }
  await shop.cache.close();
  await site.kill(...site.nodes.keys());
}

async function change({ pool }: Site): Promise<void> {
  await pool.query('UPDATE items SET changes = changes + 1 WHERE id = ANY ($1)', [CHANGED]);
}

/** The one change that matters comes last. */
async function pileUp(site: Site): Promise<void> {
  await site.pool.query(
    `SELECT count(cachetree_invalidate('other.id:' || id)) FROM generate_series(1, ${BACKLOG}) AS id`,
  );
  await change(site);
}

async function oldestEntry({ pool }: Site): Promise<string | undefined> {
  const { rows } = await pool.query('SELECT id FROM cachetree_outbox ORDER BY xid, id LIMIT 1');
  return rows[0]?.id;
}

async function countOld(shop: Shop): Promise<number> {
  const table = await shop.allFromTable();
  const reads = await Promise.all(CHANGED.map((id) => shop.read(id, PATIENT)));
  return CHANGED.filter((id, index) => reads[index]?.changes !== table[id]).length;
}
