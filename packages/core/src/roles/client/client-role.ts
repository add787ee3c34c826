import { filter, map } from 'rxjs';
import { REPLIES } from '../../protocol/messages.ts';
import { each, to } from '../../streams/each.ts';
import { byType } from '../../streams/route.ts';
import { together } from '../../streams/together.ts';
import { OUTWARD, notice } from '../act.ts';
import { followParent } from '../link/follow-parent.ts';
import { Uplink, type UplinkSettings } from '../link/uplink.ts';
import type { Role } from '../role.ts';
import { onStart, onStop, roleOf } from '../turns.ts';
import { Calls, type ClientParts } from './calls.ts';
import { Watches } from './watches.ts';

export interface ClientSettings extends UplinkSettings, Pick<ClientParts, 'clientId' | 'floor'> {
  readonly termMs: number;
  /** With an embedded L2 it is that one's link that counts, which this role cannot see. */
  readonly isCutOff?: () => boolean;
}

/** Turns calls into requests, and sees each through failover to an answer or its deadline. */
export function clientRole(settings: ClientSettings): Role {
  const { termMs, clientId, floor } = settings;
  return roleOf(termMs, (turns) => {
    const { time, on } = turns;
    const uplink = new Uplink(time, settings);
    const shared = { clientId, floor, uplink, requestIds: { last: 0 } };
    const calls = new Calls(time, shared);
    const watches = new Watches(shared);

    const deadlines = time.ticker();
    const command = byType(on('commands').pipe(each(({ commands }) => commands)));
    const parent = byType(followParent(turns, uplink));

    // A request is sent again on each new link. The database knows a write that it has seen before.
    // A critical write is sent as any other, and ends with the same reply, `written`.
    const calls$ = together(
      command('read', 'query', 'claim', 'write').pipe(to((call) => calls.start(call))),
      parent(...REPLIES).pipe(to((reply) => calls.receive(reply) ?? watches.receive(reply))),
      parent('attached').pipe(map(() => notice({ type: 'attach', peer: uplink.parent ?? '' }))),
      parent('attached').pipe(each(() => calls.resend())),
    );

    const failures$ = together(
      deadlines.when(() => calls.checkAt).pipe(each(() => calls.expire())),
      deadlines.ticks$.pipe(
        filter(() => settings.isCutOff?.() ?? false),
        each(() => calls.failOptional()),
      ),
      command('cancel').pipe(each(({ call, failure }) => calls.cancel(call, failure))),
      parent('lost').pipe(
        filter(({ reason }) => reason === 'overloaded'),
        each(() => calls.failAll('OVERLOADED', 'a node had too many requests or replies queued')),
      ),
    );

    // A watch reads its key whenever it may have missed an update, and follows updates from there.
    const watches$ = together(
      command('watch').pipe(each(({ watcher }) => watches.add(watcher))),
      command('unwatch').pipe(each(({ watcher }) => watches.remove(watcher))),
      parent('update').pipe(each((update) => watches.apply(update))),
      parent('invalidation').pipe(each((invalidation) => watches.invalidate(invalidation))),
      parent('attached').pipe(each(() => watches.resubscribe())),
      parent('attached', 'resync').pipe(each(() => watches.readAll())),
      time.ticker().ticks$.pipe(each(() => watches.retryRefused())),
    );

    // Only the outer face knows when a call of several steps has ended, so it has done the waiting.
    const stop$ = onStop(
      turns,
      calls.failAll('CLOSED', 'the client was closed first'),
      uplink.leave(),
    );

    const view$ = onStart({ type: 'view', view: { uplink } });
    return together(view$, parent(...OUTWARD), calls$, failures$, watches$, stop$);
  });
}
