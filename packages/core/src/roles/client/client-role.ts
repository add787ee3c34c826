import { defer, takeWhile } from 'rxjs';
import { timingOf } from '../../protocol/timing.ts';
import type { Role } from '../role.ts';
import { Shutdown } from '../shutdown.ts';
import { always, beginTurn, endTurn, on, Turn } from '../turn.ts';
import { Client, type ClientSettings } from './client.ts';

/** Turns calls into requests, and sees each through failover to an answer or its deadline. */
export function clientRole(settings: ClientSettings): Role {
  return (inputs$) =>
    defer(() => {
      const turn = new Turn(timingOf(settings.termMs));
      const client = new Client(turn, settings);
      const { uplink, calls, watches } = client;
      const shutdown = new Shutdown(turn, client.stepsToStop());
      turn.emit({ type: 'view', view: client });

      const sendRequests = on('commands', ({ commands }) => {
        for (const command of commands) client.obey(command);
      });
      const deliverReplies = on('down', (batch) => uplink.receive(batch));
      const enforceDeadlines = on('tick', () => calls.keepTime());
      const keepLinkOrFailOver = on('tick', () => {
        uplink.keepTime();
        watches.retryRefused();
      });

      return inputs$.pipe(
        beginTurn(turn),
        sendRequests,
        deliverReplies,
        enforceDeadlines,
        keepLinkOrFailOver,
        on('stop', () => shutdown.begin()),
        always(() => shutdown.proceed()),
        endTurn(turn),
        takeWhile(() => !shutdown.isComplete, true),
      );
    });
}
