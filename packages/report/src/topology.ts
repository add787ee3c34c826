import type { Config } from '@cachetree/core';
import type { Recording } from './collector.ts';
import type { History } from './history.ts';
import type { Lane, Level } from './model.ts';

export interface Place extends Lane {
  readonly parent?: string;
}

const LEVELS: readonly Level[] = ['db', 'l1', 'l2', 'cache', 'client'];
const naturally = new Intl.Collator('en', { numeric: true }).compare;

/** Every node and client, from the database down. */
export function placesOf(history: History, config?: Config, recording?: Recording): Place[] {
  const clients = new Set([...history.ops, ...history.loads].map(({ client }) => client));
  const nodes = new Set(Object.keys(config?.nodes ?? {}));
  if (history.commits.length + history.transactions.length > 0) {
    for (const id of history.candidates) nodes.add(id);
  }
  for (const { node } of history.states) nodes.add(node);
  for (const { via } of history.ops) if (via !== undefined) nodes.add(via);
  const others = [...history.faults.flatMap((f) => f.nodes), ...(recording?.parents.keys() ?? [])];
  for (const id of others) (config && !id.endsWith('.l2') ? clients : nodes).add(id);

  const placeOf = (id: string): Place => {
    if (config && Object.hasOwn(config.nodes, id)) {
      const parent = config.nodes[id]?.parent;
      return { id, level: parent === undefined ? 'db' : parent === 'db' ? 'l1' : 'l2', parent };
    }
    if (id.endsWith('.l2')) {
      const parent = recording?.parents.get(id);
      return { id, level: 'l2', parent: history.candidates.has(parent ?? '') ? 'db' : parent };
    }
    // A history does not record the tree's shape, but the default names spell it out.
    const home = /^l2-(\d+)-\d+$/.exec(id)?.[1];
    if (home) return { id, level: 'l2', parent: `l1-${home}` };
    if (/^l1-\d+$/.test(id)) return { id, level: 'l1', parent: 'db' };
    return { id, level: history.candidates.has(id) ? 'db' : clients.has(id) ? 'client' : 'cache' };
  };
  return [...new Set([...nodes, ...clients])]
    .map((id): Place => (nodes.has(id) ? placeOf(id) : { id, level: 'client' }))
    .sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level) || naturally(a.id, b.id));
}
