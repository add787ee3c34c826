import { defer, takeWhile } from 'rxjs';
import { timingOf } from '../../protocol/timing.ts';
import type { Role } from '../role.ts';
import { Shutdown } from '../shutdown.ts';
import { always, beginTurn, endTurn, on, Turn } from '../turn.ts';
import { Database, type DatabaseSettings } from './database.ts';

/** One epoch of the database, over one period of ownership of its store. */
export function databaseRole(settings: DatabaseSettings): Role {
  return (inputs$) =>
    defer(() => {
      const turn = new Turn(timingOf(settings.termMs));
      const database = new Database(turn, settings);
      const { children, writes, desk } = database;
      const shutdown = new Shutdown(turn, database.stepsToStop());
      turn.emit({ type: 'view', view: database });

      const takeRequestsAndVotes = on('up', (batch) => children.receive(batch));
      const answerAndPublish = on('stored', ({ result }) => desk.receive(result));
      const outwaitTheSilent = on('tick', () => {
        children.keepTime();
        writes.critical.keepTime();
        writes.sessions.forgetIdle();
        database.shedChildrenIfStoreIsSilent();
      });
      const loadAndCommit = always(() => database.keepStoreBusy());

      return inputs$.pipe(
        beginTurn(turn),
        takeRequestsAndVotes,
        answerAndPublish,
        outwaitTheSilent,
        always(() => children.resumeReads()),
        loadAndCommit,
        on('stop', () => shutdown.begin()),
        always(() => shutdown.proceed()),
        endTurn(turn),
        takeWhile(() => !shutdown.isComplete, true),
      );
    });
}
