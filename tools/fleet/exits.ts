import { timingOf } from '@cachetree/core/internal';
import { inTerms, TERM_MS } from '../failover/site.ts';
import { Fleet } from './fleet.ts';
import { Child, type Instance } from './instance.ts';
import { commandOf } from './folder.ts';
import type { Verdicts } from './trial.ts';
import { callsOf, judgeCalls, type Run } from './verdicts.ts';

/** The least that is left of a lease whose holder keeps renewing it. */
const LEASE_LEFT_MS = TERM_MS - 2 * timingOf(TERM_MS).renewMs;
/** A slow machine can look like a wait, but nothing can hide one. So the best round counts. */
const MOST_ROUNDS = 3;

type Part = 'owner' | 'follower';

interface Round {
  readonly ending: string;
  readonly wasOwner: boolean;
  /** From the end of the script's work to that of a critical write after its exit. */
  readonly ms: number;
  readonly journals: Run['journals'];
}

/** A script that never calls `close()` runs beside a service, which then writes. */
export async function exits(newStore: () => Promise<string>): Promise<Verdicts> {
  const best = async (): Promise<Round> => {
    for (let count = 1; ; count++) {
      const last = await round(await newStore(), 'follower');
      if (last.ms < LEASE_LEFT_MS || count === MOST_ROUNDS) return last;
    }
  };
  const rounds = { owner: await round(await newStore(), 'owner'), follower: await best() };
  const killed = await round(await newStore(), 'follower', 'SIGKILL');
  return (judge) => {
    for (const [part, { ending, wasOwner, ms }] of Object.entries(rounds)) {
      const isRight = ending === 'code 0' && wasOwner === (part === 'owner');
      judge.check(isRight, `as ${wasOwner ? 'owner' : 'follower'}, it ended with ${ending}`);
      const figure = `its exit and a critical write took ${inTerms(ms)}`;
      // Any new owner outwaits the leases that the others had from the old one (protocol rule 10).
      if (wasOwner) judge.aim(ms < LEASE_LEFT_MS, figure, 'no wait for a lease');
      else judge.check(ms < LEASE_LEFT_MS, figure);
    }
    const control = `control: when it is killed instead, they take ${inTerms(killed.ms)}`;
    judge.check(killed.ms >= timingOf(TERM_MS).silenceMs, control);
    const calls = [...Object.values(rounds), killed].flatMap(({ journals }) => callsOf(journals));
    judgeCalls(calls, 'calls in the service', judge);
  };
}

function round(store: string, part: Part, signal?: 'SIGKILL'): Promise<Round> {
  return Fleet.during({ store }, async (fleet) => {
    const service: Instance = await fleet.prepare();
    if (part === 'follower') await fleet.admit(service, false);
    const script = new Child('the script', [...commandOf('script'), store]);
    try {
      await script.until('held copies', () => script.stdout);
      if (part === 'owner') await fleet.admit(service, false);
      await service.obey({ type: 'write-critical' });
      const wasOwner = service.epochs.length === 0;
      const start = performance.now();
      if (!signal) script.process.stdin?.end();
      const ending = await script.end(signal);
      await service.obey({ type: 'write-critical' });
      const ms = performance.now() - start;
      return { ending, wasOwner, ms, journals: new Map([[service.name, service.journal()]]) };
    } finally {
      await script.end('SIGKILL');
    }
  });
}
