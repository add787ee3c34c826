import { isDeepStrictEqual } from 'node:util';
import type { StateEntry } from '@cachetree/checker';
import type { History } from './history.ts';
import type { TreeSummary } from './model.ts';
import { sourcedReads } from './statistics.ts';
import { itemText } from './text.ts';
import type { Place } from './topology.ts';

const MOST_KEYS = 200;
const MOST_HOLDERS = 25;

export function treeSummaryOf(history: History, places: readonly Place[]): TreeSummary {
  const nodes = new Map(places.filter(({ level }) => level !== 'client').map((p) => [p.id, p]));
  const reads = { l2: 0, l1: 0, db: 0 };
  const readsAt = new Map<string | undefined, number>();
  for (const { source, via = '' } of sourcedReads(history)) {
    const asked = nodes.get(via);
    const isAbove = source === 'l1' && asked?.level !== 'l1';
    const node = source === 'db' ? 'db' : isAbove ? asked?.parent : via;
    reads[source]++;
    readsAt.set(node, (readsAt.get(node) ?? 0) + 1);
  }

  const held = new Map(
    history.states.map(({ node, entries }) => [node, new Map(entries.map((e) => [e.key, e]))]),
  );
  const database = held.get('db');
  const differs = ({ key, value, version }: StateEntry): boolean => {
    if (!database) return false;
    const truth = database.get(key);
    const isOtherVersion = !!version && !!truth?.version && version !== truth.version;
    return !isDeepStrictEqual(value, truth?.value) || (value !== undefined && isOtherVersion);
  };
  // Keys on which a cache disagrees come first, then those that the most caches hold.
  const interest = new Map<string, number>();
  const differing = new Map<string, number>();
  for (const [node, entries] of held) {
    for (const entry of entries.values()) {
      const isWrong = node !== 'db' && differs(entry);
      if (isWrong) differing.set(node, (differing.get(node) ?? 0) + 1);
      interest.set(entry.key, (interest.get(entry.key) ?? 0) + (isWrong ? held.size + 1 : 1));
    }
  }
  const urgency = (id: string): number => (id === 'db' ? 2 : differing.has(id) ? 1 : 0);
  const withState = [...nodes.keys()].filter((id) => held.has(id));
  const shown = withState.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, MOST_HOLDERS);
  const holders = withState.filter((id) => shown.includes(id));

  return {
    reads,
    nodes: [...nodes.values()].map((place) => {
      const entries = held.get(place.id)?.size;
      const end =
        entries === undefined ? undefined : { entries, differing: differing.get(place.id) ?? 0 };
      return { ...place, reads: readsAt.get(place.id) ?? 0, end };
    }),
    holders,
    keyCount: interest.size,
    holdings: [...interest]
      .sort(([, a], [, b]) => b - a)
      .slice(0, MOST_KEYS)
      .map(([key]) => ({
        key,
        cells: holders.map((node) => {
          const entry = held.get(node)?.get(key) ?? (node === 'db' ? { key } : undefined);
          return entry ? { text: itemText(entry), differs: node !== 'db' && differs(entry) } : null;
        }),
      })),
  };
}
