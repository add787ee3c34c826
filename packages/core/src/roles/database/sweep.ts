import { concat, defer, EMPTY } from 'rxjs';
import { LIMITS } from '../../protocol/limits.ts';
import { nextAfter } from './queries.ts';
import type { AskStore, Job } from './store-calls.ts';
import type { Tables } from './tables.ts';

/**
 * One bounded step of finding rows that are due to go: expired, invalidated, or the oldest of a full
 * store. The next round deletes them. A mark is retired only by a step that finds none of its rows.
 */
export function sweep({ upkeep, marks, room, timeline }: Tables, ask: AskStore): Job {
  const limit = LIMITS.expiredPerSweep;

  function findExpired(): Job {
    const request = upkeep.beginSweep(timeline.position);
    return ask({ op: 'sweep', request }, ({ swept }) => (upkeep.endSweep(swept), EMPTY));
  }

  function findTagged(): Job {
    const asked = marks.tagsToSweep();
    if (asked.length === 0) return EMPTY;
    return ask({ op: 'tagged', marks: asked, limit }, ({ tagged }) => {
      upkeep.condemn(tagged.map(({ key }) => key));
      if (asked.length === LIMITS.marksPerSweep) upkeep.sweepSoon();
      if (tagged.length === limit) return EMPTY;
      const inUse = new Set(tagged.map(({ tag }) => tag));
      for (const { scope } of asked) if (!inUse.has(scope)) marks.retire(scope);
      return EMPTY;
    });
  }

  /** Through rows that no mark covers it goes a page at a time, at the pace of routine sweeps. */
  function walkOn(): Job {
    const walk = marks.walkToSweep(timeline.position);
    if (!walk) return EMPTY;
    const range = { prefix: walk.prefix, from: walk.from, limit, bytes: LIMITS.bytesPerLoad };
    return ask({ op: 'list', range }, ({ listed }) => {
      const covered = listed.rows.filter((row) => marks.unswept.applyTo(row) !== row);
      upkeep.condemn(covered.map(({ key }) => key));
      const from = covered[0]?.key ?? nextAfter(listed);
      // The page that a round has just emptied says nothing of how many rows the next has.
      if (walk.hadCovered || marks.isFull) upkeep.sweepSoon();
      walk.hadCovered = covered.length > 0;
      if (from === null) marks.endWalk(walk);
      else walk.from = from;
      return EMPTY;
    });
  }

  function findOldest(): Job {
    room.victims.clear();
    if (!room.needsEviction) return EMPTY;
    return ask(
      { op: 'oldest', limit },
      ({ oldest }) => (upkeep.condemn(room.choose(oldest)), EMPTY),
    );
  }

  return concat(defer(findExpired), defer(findTagged), defer(walkOn), defer(findOldest));
}
