import { LIMITS } from '../../protocol/limits.ts';
import type { Claim } from '../../protocol/messages.ts';
import type { Act } from '../act.ts';
import type { Asked } from '../link/child-link.ts';
import type { Children } from '../link/children.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Time } from '../time.ts';

interface Held {
  readonly loader: string;
  /** The turn lapses then, unless its holder has asked again. */
  until: number;
  readonly waiting: Asked<Claim>[];
}

/**
 * Whose turn it is to load each key (rule 36). No guarantee rests on it, so none of it is stored.
 * A turn is never handed to one that waits, which may have died since. They are told to ask again.
 */
export class Claims {
  private readonly byKey = new Map<string, Held>();
  private reviewAt = 0;

  constructor(
    private readonly time: Time,
    private readonly own: { readonly timeline: Timeline; readonly children: Children },
  ) {}

  hear(asked: Asked<Claim>): Act[] {
    const { key, loader, step } = asked.request;
    const held = this.byKey.get(key);
    const isOthers = held !== undefined && held.loader !== loader;
    if (step !== 'ask') {
      const waiting = held && !isOthers && this.byKey.delete(key) ? held.waiting : [];
      return [...this.answer(waiting, step === 'waive'), ...this.answer([asked], false)];
    }
    if (isOthers) return (held.waiting.push(asked), []);
    const until = this.time.now + this.time.timing.silenceMs;
    if (held) held.until = until;
    else if (this.byKey.size < LIMITS.claims) this.byKey.set(key, { loader, until, waiting: [] });
    return this.answer([asked], true);
  }

  /** Now and then all who wait look again, since anybody may have written the key. */
  review(): Iterable<Act> {
    if (this.time.now < this.reviewAt) return [];
    this.reviewAt = this.time.now + this.time.timing.renewMs / 2;
    return this.dismiss();
  }

  *dismiss(): Generator<Act> {
    for (const [key, { until, waiting }] of this.byKey) {
      if (until <= this.time.now) this.byKey.delete(key);
      yield* this.answer(waiting.splice(0), false);
    }
  }

  private answer(all: readonly Asked<Claim>[], isGranted: boolean): Act[] {
    const { timeline, children } = this.own;
    return all.map(({ link, request }) => {
      const { id, key } = request;
      children.workload.finish(request);
      return link.send({ type: 'turn', id, key, isGranted, position: timeline.position });
    });
  }
}
