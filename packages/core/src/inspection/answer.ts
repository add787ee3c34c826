import type { Packet } from '../ports/transport.ts';
import { CacheNode } from '../runtime/cache-node.ts';
import type { Node } from '../runtime/node.ts';
import { packReport, unpackQuery, type Query, type Report, type StandingBy } from './query.ts';

/** Returns whether the packet was an inspection. A node that is down leaves it unanswered. */
export function answerInspection(node: Node, packet: unknown, send: (p: Packet) => void): boolean {
  const [id, query] = unpackQuery(packet) ?? [];
  if (id === undefined || !query) return false;
  report(node, query).then(
    (answer) => answer && send(packReport(id, answer)),
    () => undefined,
  );
  return true;
}

async function report(node: Node, query: Query): Promise<Report | StandingBy | undefined> {
  // A cache makes its page synchronously, so the page is true at this status.
  const status = node.status();
  if (!status) return node.isStandingBy ? 'standby' : undefined;
  if (query.want === 'page') return { status, ...(await node.page(query.cursor)) };
  if (query.want === 'status' || !(node instanceof CacheNode)) return { status, items: [] };
  return { status, ...node.find(query.keys) };
}
