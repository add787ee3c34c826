import type { Config } from '../config/config.ts';
import { CachetreeError } from '../errors.ts';
import { timingOf } from '../protocol/timing.ts';
import { describeNodes } from '../runtime/describe.ts';
import { transportOf, type PluginOptions } from '../runtime/plugins.ts';
import { packQuery, unpackReport, type Query, type Report } from './query.ts';

export interface Inspector {
  /**
   * Rejects with `UNAVAILABLE` if the node has not answered in time (by default, one lease term).
   * A `keys` query is for caches. If its report has a `cursor`, it stops short after that key.
   */
  ask(node: string, query: Query, timeoutMs?: number): Promise<Report>;
  close(): Promise<void>;
}

/** Looks into running nodes, whether or not they have a parent, without changing what they hold. */
export async function openInspector(config: Config, options: PluginOptions): Promise<Inspector> {
  const network = transportOf(config, options).network(config, 'join');
  const { clock } = network;
  const waiting = new Map<number, (report?: Report) => void>();
  let lastId = 0;
  const endpoint = await network.open(`inspector-${network.uniqueId()}`, {
    malformed: () => undefined,
    receive(_from, packet) {
      const [id, report] = unpackReport(packet) ?? [];
      if (id !== undefined) waiting.get(id)?.(report);
    },
  });

  return {
    ask: (node, query, timeoutMs = config.lease) =>
      new Promise((resolve, reject) => {
        const id = ++lastId;
        let stopRepeating: () => void;
        const sendUntilAnswered = (): void => {
          endpoint.send(node, packQuery(id, query));
          stopRepeating = clock.setTimer(sendUntilAnswered, timingOf(config.lease).headStartMs);
        };
        const finish = (report?: Report): void => {
          waiting.delete(id);
          stopRepeating();
          stopWaiting();
          if (report) return resolve(report);
          const whom = describeNodes(config, [node], endpoint);
          reject(new CachetreeError('UNAVAILABLE', `no answer from ${whom}`));
        };
        const stopWaiting = clock.setTimer(finish, timeoutMs);
        waiting.set(id, finish);
        sendUntilAnswered();
      }),
    close() {
      for (const finish of waiting.values()) finish();
      return endpoint.close();
    },
  };
}
