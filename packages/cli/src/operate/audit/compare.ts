import { setTimeout as sleep } from 'node:timers/promises';
import { CachetreeError } from '@cachetree/core';
import type { HeldItem } from '@cachetree/core/internal';
import type { LiveTree } from '../survey.ts';
import type { DatabaseReader, Truth } from './database-reader.ts';

export interface WrongCopy {
  readonly copy: HeldItem;
  readonly truth: HeldItem;
}

export interface Comparison {
  /** Copies looked at, including those below. */
  readonly copies: number;
  /** Copies whose keys were written during every look, so that there was nothing to hold them to. */
  readonly changing: number;
  readonly wrong: readonly WrongCopy[];
}

export type Sources = Pick<LiveTree, 'ask' | 'timeoutMs'> & Pick<DatabaseReader, 'read'>;

const SECOND_LOOKS = 5;
const POLL_MS = 10;

/** Compares a cache with the database a page at a time, while both keep changing. */
export async function* compareCache(node: string, sources: Sources): AsyncGenerator<Comparison> {
  let cursor: string | undefined;
  do {
    const page = await sources.ask(node, { want: 'page', cursor });
    const truths = await sources.read(page.items.map(({ key }) => key));
    // A difference proves nothing yet: an update may be on its way.
    let suspects = page.items.filter((copy, at) => !agree(copy, truths[at])).map(({ key }) => key);
    const wrong: WrongCopy[] = [];
    for (let look = 0; look < SECOND_LOOKS && suspects.length > 0; look++) {
      const found = await lookAgain(node, suspects, sources);
      wrong.push(...found.wrong);
      suspects = found.suspects;
    }
    yield { copies: page.items.length, changing: suspects.length, wrong };
    cursor = page.cursor;
  } while (cursor !== undefined);
}

/** Looks at the cache between two reads of the database, once it has caught up with the first. */
async function lookAgain(
  node: string,
  keys: string[],
  sources: Sources,
): Promise<{ wrong: WrongCopy[]; suspects: string[] }> {
  const epoch = await epochOf(sources);
  const before = await sources.read(keys);
  const position = Math.max(...before.map((truth) => truth.position));
  const copies = await copiesFrom({ node, keys, epoch, position }, sources);
  const after = await sources.read(keys);
  if (!copies || epoch !== (await epochOf(sources))) return { wrong: [], suspects: keys };

  const wrong: WrongCopy[] = [];
  const suspects: string[] = [];
  keys.forEach((key, at) => {
    const [copy, first, last] = [copies.get(key), before[at] as Truth, after[at] as Truth];
    if (!copy || agree(copy, first) || agree(copy, last)) return;
    // A key that is absent both times may have been written and deleted in between.
    const isFromBetween = copy.version > first.position && copy.version <= last.position;
    if (agree(first, last) && !(last.value === null && isFromBetween)) {
      wrong.push({ copy, truth: last });
    } else {
      suspects.push(key);
    }
  });
  return { wrong, suspects };
}

interface Wanted {
  readonly node: string;
  readonly keys: string[];
  readonly epoch: string;
  readonly position: number;
}

/** The cache's copies at that position or later; `undefined` if the epoch has ended. */
async function copiesFrom(
  { node, keys, epoch, position }: Wanted,
  sources: Sources,
): Promise<Map<string, HeldItem> | undefined> {
  const copies = new Map<string, HeldItem>();
  const deadline = performance.now() + sources.timeoutMs;
  while (keys.length > 0) {
    const { status, items, cursor } = await sources.ask(node, { want: 'keys', keys });
    if (status.epoch === epoch && status.position >= position) {
      for (const item of items) copies.set(item.key, item);
      keys = cursor === undefined ? [] : keys.slice(keys.indexOf(cursor) + 1);
    } else if (epoch !== (await epochOf(sources))) {
      return undefined;
    } else if (performance.now() < deadline) {
      await sleep(POLL_MS);
    } else {
      const where = status.epoch === epoch ? `at position ${status.position}` : 'in another epoch';
      const problem = `it is ${where}, and did not catch up with the database at ${position}`;
      throw new CachetreeError('UNAVAILABLE', problem);
    }
  }
  return copies;
}

async function epochOf(sources: Sources): Promise<string> {
  return (await sources.ask('db', { want: 'status' })).status.epoch;
}

function agree(one: HeldItem, other: HeldItem | undefined): boolean {
  return one.value === other?.value && one.version === other.version;
}
