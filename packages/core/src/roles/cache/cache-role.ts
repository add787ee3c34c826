import { defer, takeWhile } from 'rxjs';
import { timingOf } from '../../protocol/timing.ts';
import type { Role } from '../role.ts';
import { Shutdown } from '../shutdown.ts';
import { always, beginTurn, endTurn, on, Turn } from '../turn.ts';
import { Cache, type CacheSettings } from './cache.ts';

/** An L1 or an L2: the same role, with different parents. */
export function cacheRole(settings: CacheSettings): Role {
  return (inputs$) =>
    defer(() => {
      const turn = new Turn(timingOf(settings.termMs));
      const cache = new Cache(turn, settings);
      const { uplink, children, replica } = cache;
      const shutdown = new Shutdown(turn, cache.stepsToStop());
      turn.emit({ type: 'view', view: cache });

      const followParent = on('down', (batch) => uplink.receive(batch));
      const serveChildren = on('up', (batch) => children.receive(batch));
      const keepLinksAndLeases = on('tick', () => {
        uplink.keepTime();
        children.keepTime();
        cache.shedClientsIfOrphaned();
      });
      const dropOldCopies = on('tick', () => replica.entries.sweep(turn.now));

      return inputs$.pipe(
        beginTurn(turn),
        followParent,
        serveChildren,
        keepLinksAndLeases,
        dropOldCopies,
        always(() => children.resumeReads()),
        on('stop', () => shutdown.begin()),
        always(() => shutdown.proceed()),
        endTurn(turn),
        takeWhile(() => !shutdown.isComplete, true),
      );
    });
}
