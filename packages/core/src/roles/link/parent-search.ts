import { concat, defer, merge, repeat, takeWhile, type Observable } from 'rxjs';
import { UNSEQUENCED, type BatchOf, type Down } from '../../protocol/messages.ts';
import { each } from '../../streams/each.ts';
import type { Act } from '../act.ts';
import type { Ticker, Time } from '../time.ts';
import type { Uplink } from './uplink.ts';

/** The next messages of the present link. */
export interface Received {
  readonly type: 'received';
  readonly messages: readonly Down[];
}

export interface Search {
  /** A place in the list of parents, and how long that one has to itself. */
  readonly first: number;
  readonly headStartMs: number;
}

/** What both halves of a child's life are made from. */
export interface ChildParts {
  readonly uplink: Uplink;
  readonly down$: Observable<BatchOf<Down>>;
  readonly disconnected$: Observable<{ readonly peer: string }>;
  readonly time: Time;
  readonly ticker: Ticker;
}

const MOST_ATTEMPTS_PER_ROUND = 16;

/**
 * A staggered race for a parent, which ends with the winner's first batch. Sitting out each dead
 * parent in turn could use up a call's whole deadline, so it asks ever more of them at once.
 */
export function findParent(parts: ChildParts, search: Search): Observable<Act | Received> {
  const { uplink, down$, time, ticker } = parts;
  const { parents } = uplink.settings;
  let [round, next] = [0, search.first];

  const round$ = defer(() => {
    const width = Math.min(2 ** Math.max(0, round - 1), parents.length, MOST_ATTEMPTS_PER_ROUND);
    const asked = Array.from({ length: width }, () => parents[next++ % parents.length] as string);
    const waitMs = round++ === 0 ? search.headStartMs : time.timing.renewMs;
    return concat(
      asked.flatMap((parent) => uplink.attempt(parent)),
      ticker.until(time.now + waitMs),
    );
  });

  function* abandonSilent(): Generator<Act> {
    for (const attempt of uplink.attempts.values()) {
      if (attempt.isSilent) yield uplink.abandon(attempt);
    }
  }

  function* hearAnswer(batch: BatchOf<Down>): Generator<Act | Received> {
    const { peer, link, seq, messages } = batch;
    const [attempt, [first]] = [uplink.attempts.get(link), messages];
    if (!attempt || (seq === UNSEQUENCED && first?.type !== 'end')) return;
    if (first?.type === 'end') uplink.refusal = { peer, reason: first.reason };
    if (first?.type !== 'attached' || attempt.accept(batch)) return yield uplink.abandon(attempt);
    yield* uplink.adopt(attempt, first);
    yield { type: 'received', messages };
  }

  return merge(
    ticker.ticks$.pipe(each(abandonSilent)),
    round$.pipe(repeat()),
    down$.pipe(each(hearAnswer)),
  ).pipe(takeWhile(({ type }) => type !== 'received', true));
}
