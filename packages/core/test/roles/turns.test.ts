import { merge, NEVER, tap } from 'rxjs';
import { expect, test } from 'vitest';
import { Tables } from '../../src/roles/database/tables.ts';
import { useStore } from '../../src/roles/database/use-store.ts';
import { onStop, waitUntil } from '../../src/roles/turns.ts';
import { runStage } from './stage-rig.ts';

test('a stop takes its steps in order, each until it is done or its patience ends', () => {
  let isDone = false;
  const rig = runStage((turns) => {
    const steps = [
      waitUntil(turns, () => isDone, 500),
      [{ type: 'second' }],
      waitUntil(turns, () => false, 30),
    ];
    return merge(NEVER, onStop(turns, ...steps));
  });
  rig.advanceTo(5);
  for (let time = 0; time < 2; time++) rig.feed({ type: 'stop' });
  rig.advanceTo(50);
  isDone = true;
  rig.feed({ type: 'commands', commands: [] });
  rig.advanceTo(80);
  expect(rig.take()).toEqual(['50 second', '80 stopped']);
});

test('the store gets one call at a time, and upkeep and rounds take turns', () => {
  const calls = [];
  let tables;
  const rig = runStage((turns) => {
    const opened = { position: 0, horizon: 0 };
    tables = new Tables(turns.time, {
      opened,
      openedAt: 0,
      wallTimeAtOpening: 0,
      earlierLeaseMs: 0,
    });
    return useStore(turns, tables).pipe(tap(({ call }) => call && calls.push(call.op)));
  });
  const swept = { horizon: 0, expired: [], hasMore: true };
  const loaded = { rows: [], receipts: [] };
  for (let answered = 0; answered < 5; answered++) {
    // There is always a writer whose receipts have to be loaded, and always more to sweep.
    tables.sessions.findOrPark({ request: { client: 'c' } });
    rig.feed({ type: 'commands', commands: [] });
    expect(calls).toHaveLength(answered + 1);
    rig.feed({ type: 'stored', result: { op: calls.at(-1), swept, loaded } });
  }
  // The first load is the round that the check of ownership brings along.
  expect(calls).toEqual(['confirm', 'load', 'load', 'sweep', 'load', 'sweep']);
});
