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

  function walkOn(): Job {
    const [walk] = marks.walks.values();
    if (!walk) return EMPTY;
    // A clear can keep this going for minutes, and every other call waits behind each step.
    const step = { limit: Math.min(limit, LIMITS.rowsPerWalk), bytes: LIMITS.bytesPerLoad };
    const range = { prefix: walk.prefix, from: walk.from, ...step };
    return ask({ op: 'list', range }, ({ listed }) => {
      const covered = listed.rows.filter((row) => marks.unswept.applyTo(row) !== row);
      upkeep.condemn(covered.map(({ key }) => key));
      marks.moveOn(walk, covered[0]?.key ?? nextAfter(listed));
      // A run of wildcards would keep the store reading all its rows without end. So where nothing
      // hangs on it, a walk of the whole store that finds nothing goes on at the routine pace.
      const isPressing = walk.isRereading || marks.fullness > 1 / 4 || room.isHalfKept;
      walk.isRereading = covered.length > 0;
      if (marks.walks.size > (marks.walks.has('') && !isPressing ? 1 : 0)) upkeep.sweepSoon();
      return EMPTY;
    });
  }

  function findOldest(): Job {
    room.victims.clear();
    room.awaitsSweep = false;
    if (!room.needsEviction) return EMPTY;
    return ask(
      { op: 'oldest', limit },
      ({ oldest }) => (upkeep.condemn(room.choose(oldest)), EMPTY),
    );
  }

  return concat(defer(findExpired), defer(findTagged), defer(walkOn), defer(findOldest));
}
