import type { Packet } from '../ports/transport.ts';
import { CacheNode } from '../runtime/cache-node.ts';
import type { HeldItem, Node, Page } from '../runtime/node.ts';
import { QUERY_MARK, querySchema, REPORT_MARK, unwrap, type Query, type Report } from './query.ts';

const PAGE_ITEMS = 512;
/** Even if JSON's escapes take six bytes a character, this and one largest item fit a packet. */
const PAGE_CHARACTERS = 2 ** 17;

/** Returns whether the packet was an inspection. A node that is down leaves it unanswered. */
export function answerInspection(node: Node, packet: unknown, send: (p: Packet) => void): boolean {
  const [id, body] = unwrap(QUERY_MARK, packet) ?? [];
  const query = querySchema.safeParse(body).data;
  if (id === undefined || !query) return false;
  report(node, query).then(
    (answer) => answer && send([REPORT_MARK, id, JSON.stringify(answer)]),
    () => undefined,
  );
  return true;
}

async function report(node: Node, query: Query): Promise<Report | undefined> {
  let limit = PAGE_ITEMS;
  for (;;) {
    // A cache makes its page synchronously, so the page is true at this status.
    const status = node.status();
    if (!status) return undefined;
    const page = await pageFor(node, query, limit);
    const fitting = countFitting(page.items);
    if (fitting === page.items.length) return { status, ...page };
    limit = fitting;
  }
}

function pageFor(node: Node, query: Query, limit: number): Page | Promise<Page> {
  if (query.want === 'page') return node.page(query.cursor, limit);
  if (query.want === 'status' || !(node instanceof CacheNode)) return { items: [] };
  const found = node.find(query.keys);
  const items = found.slice(0, limit);
  return { items, cursor: items.length < found.length ? items.at(-1)?.key : undefined };
}

function countFitting(items: readonly HeldItem[]): number {
  let characters = 0;
  let count = 0;
  for (const { key, value } of items) {
    count++;
    characters += key.length + (value?.length ?? 0);
    if (characters > PAGE_CHARACTERS) break;
  }
  return count;
}
