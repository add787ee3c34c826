import { Subject, tap } from 'rxjs';
import { expect } from 'vitest';
import { roleOf } from '../../src/roles/turns.ts';

export const TERM = 800;

/**
 * Runs one stage as a role of its own, on a clock that the test moves. `take` gives what it has
 * emitted since the last look, each as `time type` and what tells it apart.
 */
export function runStage(build) {
  const inputs$ = new Subject();
  const log = [];
  let [now, wakeAt] = [0, Infinity];
  const note = (...parts) =>
    log.push([now, ...parts].filter((part) => part !== undefined).join(' '));
  const noteEvent = (event) => {
    const { type, link, message, peer, messages, notice } = event;
    if (type === 'send') return link && note(message.type, 'to', link.peer);
    if (messages) return note(messages[0].type, 'to', peer);
    return notice ? note(notice.type, notice.of, notice.peer) : note(type, event.reason);
  };
  const batches = [];
  const role = roleOf(TERM, (turns) =>
    build(turns).pipe(tap({ next: noteEvent, complete: () => note('done') })),
  );
  inputs$.pipe(role).subscribe({
    next(output) {
      wakeAt = output.findLast(({ type }) => type === 'wake')?.at ?? wakeAt;
      batches.push(...output.filter(({ messages }) => messages));
    },
    error: (error) => expect.unreachable(String(error)),
  });
  const feed = (arrival) => inputs$.next({ now, wallTime: now, arrival });
  feed({ type: 'tick' });
  return {
    feed,
    batches,
    take: () => log.splice(0),
    /** Ticks only when the stage has asked for it. */
    advanceTo(time) {
      while (wakeAt <= time) {
        now = wakeAt;
        feed({ type: 'tick' });
      }
      now = time;
    },
  };
}

/** One end of a link, which numbers what it says. */
export function peerOf(rig, type, peer, link = peer) {
  let seq = 1;
  return {
    say: (message) => rig.feed({ type, peer, link, seq: seq++, messages: [message] }),
    shout: (message) => rig.feed({ type, peer, link, seq: 0, messages: [message] }),
    skip: () => seq++,
  };
}
