import { setTimeout as sleep } from 'node:timers/promises';
import { Fleet } from './fleet.ts';
import { SIZE, type Verdicts } from './trial.ts';
import { callsOf, judgeCalls, judgeHistory, runOf } from './verdicts.ts';

export const BLOCK_MS = 5000;
const WARM_UP_MS = 1000;

/** The owner's application holds up its event loop, and with it the database role. */
export function blocking(store: string): Promise<Verdicts> {
  return Fleet.during({ store }, async (fleet) => {
    await fleet.start(SIZE, { isLoaded: true });
    await sleep(WARM_UP_MS);
    const blocked = await fleet.owner();
    await blocked.obey({ type: 'block', ms: BLOCK_MS });
    await fleet.tellAll({ type: 'carry-on' });
    const isDeposed = (await fleet.owner()) !== blocked;
    const run = await runOf(fleet);
    return (judge) => {
      const calls = callsOf(run.journals);
      const others = calls.filter(({ name }) => name !== blocked.name);
      judgeCalls(others, 'calls in the other processes', judge);
      const failed = calls.filter(({ name, error }) => name === blocked.name && error).length;
      judge.note(`it was ${isDeposed ? '' : 'not '}deposed, and ${failed} of its own calls failed`);
      judgeHistory(run, judge);
    };
  });
}
