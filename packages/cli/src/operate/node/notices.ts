import type { NoticeEvent } from '@cachetree/core/internal';
import type { Log } from './log.ts';

/** Logs what an operator would want to know. Keys and values are users' data, and are left out. */
export function logNotice(log: Log, event: NoticeEvent): void {
  switch (event.type) {
    case 'attach':
      return log.write('info', 'attached', { parent: event.peer, cache: event.cache });
    case 'link-end': {
      const { peer, reason } = event;
      // Every client that closes ends a link.
      if (reason === 'left') return log.write('debug', 'a peer left', { peer });
      if (reason === 'closing') return log.write('info', 'link closed', { peer });
      return log.write('warn', 'link lost', { peer, reason });
    }
    case 'timeout':
      if (event.of === 'abort') log.write('warn', 'a critical write aborted on silence');
      if (event.of !== 'fence') return;
      return log.write('warn', 'a critical write outwaited a lease', { peer: event.peer });
    case 'epoch':
      return log.write('info', 'opened the store', {
        epoch: event.epoch,
        position: event.position,
      });
    case 'standby':
      return log.write('info', 'standing by');
    case 'store-error':
      return log.write('error', 'the store failed', { reason: event.reason });
    case 'transport-error':
      return log.write('error', 'a connection could not be made', { reason: event.reason });
    case 'malformed':
      return log.write('warn', 'dropped a malformed frame');
    case 'retry':
      return log.write('debug', 'answered a repeated write from its receipt');
    case 'given-up':
      return log.write('debug', 'dropped a write that its client had given up');
    case 'error':
      return log.write('error', 'the role threw, which is a bug, and restarts', {
        reason: event.reason,
      });
  }
}
