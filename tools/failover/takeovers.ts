import { setTimeout as sleep } from 'node:timers/promises';
import type { Cache } from '@cachetree/core';
import { nodesAt, timingOf } from '@cachetree/core/internal';
import { percent, quantile } from '@cachetree/report/internal';
import { PATIENT, until } from '../durability/rigs.ts';
import type { Judge } from './judge.ts';
import { Load } from './load.ts';
import { CACHES, inTerms, Site, TERM_MS } from './site.ts';
import { Sleeper } from './sleeper.ts';

export type Blow = 'SIGKILL' | 'SIGSTOP' | 'SIGTERM';

export interface Takeovers {
  readonly store: string;
  readonly blow: Blow;
  readonly count: number;
}

const MOST_PAUSE_TERMS: Record<Blow, number> = { SIGKILL: 1, SIGSTOP: 3, SIGTERM: 0.25 };
const LEAST_KEPT = 0.95;
/** They fit one page of an inspection. */
const UNCHANGED = Array.from({ length: 500 }, (_, index) => `unchanged-${index}`);

/** Signals the owner again and again under load. Each time, the other candidate has to carry on. */
export function takeovers({ store, blow, count }: Takeovers, judge: Judge): Promise<void> {
  return Site.during(store, async (site) => {
    const readers = await Promise.all(
      [{ via: 'l2-1-1' }, { embed: true }].map((it) => site.tree.connect(it)),
    );
    const [reader, embedded] = readers as [Cache, Cache];
    await Promise.all(UNCHANGED.map((key) => reader.set(key, key, PATIENT)));
    const sleeper = new Sleeper(site);
    const pausesMs: number[] = [];
    const kept: number[] = [];
    let worst = { from: new Date(), to: new Date() };

    const load = await Load.during(site, {}, async (load) => {
      while (pausesMs.length < count) {
        const owner = await site.tree.owner();
        for (const cache of readers) await cache.getMany(UNCHANGED, PATIENT);
        const entries = embedded.stats().entries;
        // The blow falls anywhere between two renewals.
        await sleep(Math.random() * timingOf(TERM_MS).silenceMs);
        await load.carriesOn();
        load.takePauseMs();

        const from = new Date();
        if (blow === 'SIGSTOP') await sleeper.stopAndWake(load);
        else await site.node(owner).end(blow);
        await load.carriesOn();
        pausesMs.push(load.takePauseMs());
        if (pausesMs.at(-1) === Math.max(...pausesMs)) worst = { from, to: new Date() };
        // The embedded L2 holds nothing else, and has caught up once a read has passed through it.
        await embedded.get(UNCHANGED[0] as string, { ...PATIENT, critical: true });
        const others = nodesAt(site.tree.config, 'db').filter((id) => id !== owner);
        if (blow !== 'SIGSTOP') await site.tree.owner(others);
        kept.push(embedded.stats().entries / entries, ...(await sharesKept(site)));
        if (blow !== 'SIGSTOP') await site.start(owner);
      }
    });

    const { confirmed, failed, unknown, lost, repeated } = await load.ledger.check(site.tree);
    const { reads, stale, overwrites } = load.registers;
    const failures = failed + unknown + load.failures.length;
    judge.check(failures === 0, `${failures} calls failed ${load.failures[0] ?? ''}`.trimEnd());
    judge.none(lost, `of ${confirmed} confirmed writes were lost`);
    judge.check(repeated === overwrites, `${repeated - overwrites} writes were committed twice`);
    judge.none(stale, `of ${reads} reads were staler than is allowed`);
    if (blow === 'SIGSTOP') sleeper.report(judge);
    const least = Math.min(...kept);
    judge.check(
      least >= LEAST_KEPT,
      `every cache kept ${percent(least)} or more of the unchanged entries`,
    );

    const [median, longest] = [quantile(pausesMs, 0.5), Math.max(...pausesMs)];
    const figure = `plain writes paused for ${inTerms(median)} at the median, and ${inTerms(longest)} at most`;
    // Nothing can take an SQLite file from a process that is stopped in mid-commit.
    if (blow === 'SIGSTOP' && store.startsWith('sqlite:')) return judge.note(figure);
    const isMet = longest <= MOST_PAUSE_TERMS[blow] * TERM_MS;
    judge.aim(isMet, figure, `at most ${MOST_PAUSE_TERMS[blow]}`);
    if (!isMet) for (const line of site.logBetween(worst.from, worst.to)) judge.note(line);
    const { callTimeoutMs } = timingOf(TERM_MS);
    judge.aim(
      load.longestCallMs < callTimeoutMs,
      `the longest call of any kind took ${inTerms(load.longestCallMs)}`,
      `under the default timeout, ${callTimeoutMs / TERM_MS}`,
    );
  });
}

/** What each served cache holds of the unchanged entries, once it is in the owner's epoch. */
function sharesKept({ tree }: Site): Promise<number[]> {
  return Promise.all(
    CACHES.map(async (id) => {
      const { items } = await until(`${id} has caught up`, async () => {
        const report = await tree.ask(id, { want: 'keys', keys: UNCHANGED });
        return report.status.epoch === (await tree.status('db')).epoch ? report : undefined;
      });
      return items.length / UNCHANGED.length;
    }),
  );
}
