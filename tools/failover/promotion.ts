import { CachetreeError } from '@cachetree/core';
import { PATIENT, PostgresCluster } from '../durability/rigs.ts';
import type { Judge } from './judge.ts';
import { Load } from './load.ts';
import { inTerms, Site } from './site.ts';

async function onCluster(
  isSynchronous: boolean,
  trial: (site: Site, cluster: PostgresCluster) => Promise<void>,
): Promise<void> {
  const cluster = await PostgresCluster.create({ isSynchronous });
  try {
    await Site.during(cluster.address.url(), (site) => trial(site, cluster));
  } finally {
    await cluster.destroy();
  }
}

export function promoteSynchronous(judge: Judge): Promise<void> {
  return onCluster(true, async (site, cluster) => {
    const before = { confirmed: 0, promotionMs: 0 };
    // Versions jump, so a gap proves no repeat. Instead a repeat fails its condition: a phantom.
    const load = await Load.during(site, { ifVersion: 0 }, async (load) => {
      for (let round = 0; round < 50; round++) await load.carriesOn();
      load.takePauseMs();
      const start = performance.now();
      await cluster.failOver();
      before.promotionMs = performance.now() - start;
      before.confirmed = load.ledger.confirmed;
      for (let round = 0; round < 200; round++) await load.carriesOn();
    });

    const { confirmed, failed, unknown, lost, phantom } = await load.ledger.check(site.tree);
    const since = confirmed - before.confirmed;
    judge.check(since > 0, `the tree carried on by itself, and confirmed ${since} more writes`);
    judge.none(lost, `of ${confirmed} confirmed writes were lost`);
    judge.none(phantom, 'writes were repeated, or committed though they failed');
    judge.none(
      load.registers.stale,
      `of ${load.registers.reads} reads were staler than is allowed`,
    );
    judge.note(`${failed + unknown + load.failures.length} calls failed`);
    const promotion = `the crash and the promotion took ${inTerms(before.promotionMs)}`;
    judge.note(`plain writes paused for ${inTerms(load.takePauseMs())}; ${promotion}`);
  });
}

export function promoteLagging(judge: Judge): Promise<void> {
  return onCluster(false, async ({ tree }, cluster) => {
    const holders = [await tree.connect({ via: 'l2-1-1' }), await tree.connect({ embed: true })];
    const old = await tree.connect({ via: 'db' });
    await old.set('price', 'replicated', PATIENT);
    await cluster.stopReplicating();
    const { version } = await old.set('price', 'lost', PATIENT);
    await old.set('stock', 'lost', PATIENT);
    const token = old.token();
    for (const holder of holders)
      await holder.getMany(['price', 'stock'], { ...PATIENT, after: token });

    await cluster.failOver();
    // Without the jump, this write would take the very version of the one that was lost.
    const writer = await tree.connect({ via: 'db' });
    const next = await writer.set('price', 'new', PATIENT);
    const stock = await writer.get('stock', { ...PATIENT, critical: true });
    judge.check(stock === undefined, 'the writes that the replica lacked are gone');
    judge.check(next.version > Number(token), `versions went on from ${token} to ${next.version}`);
    for (const [index, holder] of holders.entries()) {
      const options = { ...PATIENT, after: writer.token() };
      const seen = [await holder.get('price', options), await holder.get('stock', options)];
      const what = `a new token takes no old copy from ${index ? 'an embedded' : 'a served'} L2 (${seen.map(String).join(', ')})`;
      judge.check(seen[0] === 'new' && seen[1] === undefined, what);
    }
    const attempts = {
      'the version of a lost write': () => old.set('price', 0, { ...PATIENT, ifVersion: version }),
      'an old token, on a key written since': () =>
        old.set('price', 0, { ...PATIENT, since: token }),
      'an old token, on a key that was lost': () =>
        old.set('stock', 0, { ...PATIENT, since: token }),
    };
    for (const [condition, attempt] of Object.entries(attempts)) {
      const outcome = await attempt().then(
        () => 'committed',
        (error: unknown) => (error instanceof CachetreeError ? error.code : String(error)),
      );
      judge.check(outcome === 'CONFLICT', `a write on the condition of ${condition}: ${outcome}`);
    }
  });
}
