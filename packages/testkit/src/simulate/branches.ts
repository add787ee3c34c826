import type { Config } from '@cachetree/core';
import type { NoticeEvent } from '@cachetree/core/internal';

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
        this.counts.expiry += event.commits.filter(({ client }) => client === undefined).length;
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

  private count(branch: Branch | undefined): void {
    if (branch) this.counts[branch]++;
  }
}
