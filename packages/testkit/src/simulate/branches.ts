import type { Config } from '@cachetree/core';
import { ANY_TAG, type Commit, type NoticeEvent } from '@cachetree/core/internal';

/** The rare paths of the protocol. A count of zero means that the seeds say nothing about one. */
export const BRANCHES = {
  warmReattach: 'a cache reattached and stayed warm',
  coldReattach: 'a cache reattached and flushed',
  fallback: 'an L2 fell back to the database',
  gap: 'a gap ended a link',
  silence: 'silence ended a link',
  orphaned: 'a cache with no parent shed a client',
  gracefulStop: 'a stopping node ended a link',
  fenceOutwaited: 'a lease running out ended a fence',
  abort: 'a critical write aborted',
  retryFromReceipt: 'a retry was answered from the record',
  givenUp: 'a write that its client gave up was dropped',
  callTimeout: 'a call reached its deadline',
  expiry: 'a key expired',
  clockStep: "the database's wall clock stepped",
  deferredRead: 'a read waited for room for its value',
  storeError: 'the store failed',
  newEpoch: 'the database began a new epoch',
  commitFound: 'a new epoch found an unannounced commit',
  commitLost: 'a new epoch found a commit missing',
  tagFence: 'a critical invalidation committed',
  marksFound: 'a new epoch found invalidated rows still to remove',
  drain: 'the outbox was drained',
  backlog: 'a backlog invalidated every tagged value',
  overtakenEntry: 'an outbox entry was drained after a later one',
  unattendedCommit: 'an outside transaction committed with the database down',
  eviction: 'the store evicted a value',
  storeFull: 'a write found the store full of kept values',
} as const;

export type Branch = keyof typeof BRANCHES;
export type BranchCounts = Record<Branch, number>;

export function noBranches(): BranchCounts {
  return Object.fromEntries(Object.keys(BRANCHES).map((name) => [name, 0])) as BranchCounts;
}

const LINK_ENDS: Partial<Record<string, Branch>> = {
  gap: 'gap',
  silence: 'silence',
  orphaned: 'orphaned',
  closing: 'gracefulStop',
};
const TIMEOUTS: Partial<Record<string, Branch>> = {
  fence: 'fenceOutwaited',
  abort: 'abort',
  call: 'callTimeout',
};

function branchOf({ client, scopes, critical, isEviction }: Commit): Branch | undefined {
  if (client !== undefined) return scopes?.length && critical ? 'tagFence' : undefined;
  if (scopes) return scopes.includes(ANY_TAG) ? 'backlog' : 'drain';
  return isEviction ? 'eviction' : 'expiry';
}

export class BranchCounter {
  readonly counts = noBranches();
  private hasStarted = false;
  /** The last version of a group that the store was asked to commit, until it is announced. */
  private inDoubt: number | undefined;

  constructor(private readonly config: Config) {}

  observe(event: NoticeEvent): void {
    switch (event.type) {
      case 'attach': {
        const home = this.config.nodes[event.node]?.parent ?? 'db';
        if (event.peer === 'db' && home !== 'db') this.count('fallback');
        return this.count(event.cache && `${event.cache}Reattach`);
      }
      case 'link-end':
        return this.count(LINK_ENDS[event.reason]);
      case 'timeout':
        return this.count(TIMEOUTS[event.of]);
      case 'retry':
        return this.count('retryFromReceipt');
      case 'given-up':
        return this.count('givenUp');
      case 'clock-step':
        return this.count('clockStep');
      case 'deferred':
        return this.count('deferredRead');
      case 'store-error':
        return this.count('storeError');
      case 'prepare':
        this.inDoubt = event.commits.at(-1)?.version;
        return;
      case 'commit':
        this.inDoubt = undefined;
        for (const commit of event.commits) this.count(branchOf(commit));
        return;
      case 'epoch':
        return this.countEpoch(event.position);
    }
  }

  private countEpoch(position: number): void {
    const { inDoubt } = this;
    if (this.hasStarted) this.count('newEpoch');
    if (inDoubt !== undefined) this.count(position >= inDoubt ? 'commitFound' : 'commitLost');
    this.hasStarted = true;
    this.inDoubt = undefined;
  }

  count(branch: Branch | undefined): void {
    if (branch) this.counts[branch]++;
  }
}
