import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Fleet, type Ground } from './fleet.ts';
import type { Instance } from './instance.ts';
import { SIZE, type Verdicts } from './trial.ts';
import { callsOf, judgeCalls, judgeControls, judgeHistory, runOf } from './verdicts.ts';

/** So that a blow falls anywhere between two renewals. */
const MOST_WAIT_MS = 250;

/** Replaces one process after another under load. Each signal hits the owner every other time. */
export function replacements(ground: Ground, count: number): Promise<Verdicts> {
  return Fleet.during(ground, async (fleet) => {
    await fleet.start(SIZE, { isLoaded: true });
    let spare = await fleet.prepare();
    let ownersHit = 0;
    for (let round = 0; round < count; round++) {
      await sleep(randomInt(MOST_WAIT_MS));
      const owner = await fleet.owner();
      const eldestOther = [...fleet.running].find((it) => it !== owner) as Instance;
      const victim = round % 4 < 2 ? owner : eldestOther;
      if (victim === owner) ownersHit++;
      const newcomer = spare;
      const signal = round % 2 === 0 ? 'SIGKILL' : 'SIGTERM';
      await Promise.all([fleet.remove(victim, signal), fleet.admit(newcomer, true)]);
      // A critical write needs an owner that lasts for a term, so the next blow waits for one.
      [spare] = await Promise.all([fleet.prepare(), newcomer.obey({ type: 'write-critical' })]);
      await fleet.tellAll({ type: 'carry-on' });
    }
    await spare.end('SIGKILL');
    const run = await runOf(fleet);
    return (judge) => {
      judgeCalls(callsOf(run.journals), 'calls', judge);
      const lines = judgeHistory(run, judge);
      const cut = lines.filter((line) => line.type === 'op' && line.end === undefined);
      judge.note(
        `${ownersHit} signals hit the owner, and kills left ${cut.length} writes unanswered`,
      );
      judgeControls(lines, judge);
    };
  });
}
