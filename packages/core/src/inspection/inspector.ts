import type { Config } from '../config/config.ts';
import { nodesAt } from '../config/topology.ts';
import { CachetreeError } from '../errors.ts';
import { timingOf } from '../protocol/timing.ts';
import type { NodeStatus } from '../roles/view.ts';
import { describeNodes } from '../runtime/describe.ts';
import { transportOf, type PluginOptions } from '../runtime/plugins.ts';
import { packQuery, unpackReport, type Query, type Report, type StandingBy } from './query.ts';

/** Each call rejects with `UNAVAILABLE` if it has no answer in time (by default, one lease term). */
export interface Inspector {
  /**
   * Here `db` means whichever candidate owns the store. A `keys` query is for caches. If its report
   * has a `cursor`, it stops short after that key.
   */
  ask(node: string, query: Query, timeoutMs?: number): Promise<Report>;
  /** Of that very node. */
  statusOf(node: string, timeoutMs?: number): Promise<NodeStatus | StandingBy>;
  close(): Promise<void>;
}

type Answer = Report | StandingBy;

/** Looks into running nodes, whether or not they have a parent, without changing what they hold. */
export async function openInspector(config: Config, options: PluginOptions): Promise<Inspector> {
  const network = transportOf(config, options).network(config, 'join');
  const { clock } = network;
  const waiting = new Map<number, (answer?: Answer) => void>();
  let lastId = 0;
  const endpoint = await network.open(`inspector-${network.uniqueId()}`, {
    malformed: () => undefined,
    receive(_from, packet) {
      const [id, answer] = unpackReport(packet) ?? [];
      if (id !== undefined) waiting.get(id)?.(answer);
    },
  });

  /** Asks all of `nodes` again and again, until `pick` takes an answer. */
  const poll = <T>(
    nodes: readonly string[],
    query: Query,
    pick: (answer: Answer) => T | undefined,
    timeoutMs = config.lease,
  ): Promise<T> =>
    new Promise((resolve, reject) => {
      const id = ++lastId;
      let stopRepeating: () => void;
      const sendUntilAnswered = (): void => {
        for (const node of nodes) endpoint.send(node, packQuery(id, query));
        stopRepeating = clock.setTimer(sendUntilAnswered, timingOf(config.lease).headStartMs);
      };
      const finish = (answer?: Answer): void => {
        const picked = answer && pick(answer);
        if (answer && !picked) return;
        waiting.delete(id);
        stopRepeating();
        stopWaiting();
        if (picked) return resolve(picked);
        const whom = `${nodes.length > 1 ? 'an owner among ' : ''}${describeNodes(config, nodes, endpoint)}`;
        reject(new CachetreeError('UNAVAILABLE', `no answer from ${whom}`));
      };
      const stopWaiting = clock.setTimer(finish, timeoutMs);
      waiting.set(id, finish);
      sendUntilAnswered();
    });

  return {
    ask(node, query, timeoutMs) {
      const nodes = node === 'db' ? nodesAt(config, 'db') : [node];
      // An owner that was replaced may not know it yet, but its lease has run out.
      const counts = ({ status }: Report): boolean => nodes.length === 1 || status.leaseLeftMs > 0;
      const pick = (it: Answer): Report | undefined =>
        it !== 'standby' && counts(it) ? it : undefined;
      return poll(nodes, query, pick, timeoutMs);
    },
    statusOf: (node, timeoutMs) =>
      poll([node], { want: 'status' }, (it) => (it === 'standby' ? it : it.status), timeoutMs),
    close() {
      for (const finish of waiting.values()) finish();
      return endpoint.close();
    },
  };
}
