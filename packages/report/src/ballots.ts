import type { Flight, Recording } from './collector.ts';
import type { History } from './history.ts';
import { append } from './model.ts';

/** One fence: its messages, and the critical write that it is for. */
export interface Ballot {
  /** Empty for an invalidation. */
  readonly key: string;
  /** The key, or what the invalidation covers. */
  readonly subject: string;
  readonly write: string | undefined;
  readonly flights: Flight[];
}

/** Fence ids start again with each run of the database role, so they are followed in order. */
export function ballotsOf(
  { flights, notices }: Recording,
  { candidates, faults }: History,
): Ballot[] {
  const starts = [
    ...faults.filter(({ kind, nodes }) => kind === 'crash' && candidates.has(nodes[0] ?? '')),
    ...notices.filter(({ type }) => type === 'epoch'),
  ].sort((a, b) => a.at - b.at);
  const runAt = (at: number): number => starts.findLastIndex((start) => start.at < at);
  const writes = new Map<string | undefined, Flight[]>();
  const answers = new Map<string, Flight>();
  for (const flight of flights) {
    if (flight.write && flight.critical && candidates.has(flight.to))
      append(writes, flight.key, flight);
    if (flight.type === 'written' && candidates.has(flight.from))
      answers.set(exchangeOf(flight), flight);
  }

  const ballots: Ballot[] = [];
  const current = new Map<string, { ballot: Ballot; run: number }>();
  const fenced = new Set<string>();

  /** Fences go up in the order in which their writes arrived. */
  function claimWrite(key: string, at: number, run: number): string | undefined {
    const [first] = (writes.get(key) ?? [])
      .filter((flight) => {
        const arrival = flight.received?.at ?? Infinity;
        if (arrival > at || fenced.has(`${run} ${flight.write}`)) return false;
        return (answers.get(exchangeOf(flight))?.sent.at ?? at) >= at && runAt(arrival) === run;
      })
      .sort((a, b) => (a.received?.turn ?? 0) - (b.received?.turn ?? 0));
    if (first) fenced.add(`${run} ${first.write}`);
    return first?.write;
  }

  for (const flight of flights) {
    const { key = '', covered, fence, from, sent } = flight;
    for (const named of flight.fences ?? (fence ? [{ key, covered, fence }] : [])) {
      const name = `${named.fence} ${named.key}`;
      let entry = current.get(name);
      const run = candidates.has(from) ? runAt(sent.at) : entry?.run;
      if (!entry || entry.run !== run) {
        const write = run === undefined ? undefined : claimWrite(named.key, sent.at, run);
        entry = {
          ballot: { key: named.key, subject: named.covered ?? named.key, write, flights: [] },
          run: run ?? runAt(sent.at),
        };
        current.set(name, entry);
        ballots.push(entry.ballot);
      }
      entry.ballot.flights.push(flight);
    }
  }
  return ballots;
}

/** What a request and its reply have in common. */
export function exchangeOf({ link, id }: Flight): string {
  return `${link} ${id}`;
}
