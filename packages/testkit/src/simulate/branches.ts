import type { HistoryLine } from '@cachetree/checker';
import type { Config } from '@cachetree/core';
import { ANY_TAG, asParent, type Commit, type NoticeEvent } from '@cachetree/core/internal';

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
  takeover: 'a standby took over the store',
  deposed: 'the store was taken from a living owner',
  latePublication: 'a deposed owner announced a commit',
  commitInherited: "a standby found the last owner's unannounced commit",
  warmTakeover: 'a cache stayed warm from one epoch to another',
  restore: 'a backup was restored',
  promotion: 'a replica was promoted',
  commitsLost: 'a restore or a promotion lost commits',
  lostReceipt: 'a write was committed again after its commit was lost',
  plainCopy: 'a plain copy of the store was put back',
  staleAnswer: 'a cache answered past its lease, by maxStale',
  loaderFallback: 'a getOrSet fell back to its loader',
  refresh: 'a value was refreshed ahead of its expiry',
  othersLoad: "an exclusive getOrSet missed, and got another client's value",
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
  private owner: string | undefined;
  private epochs = 0;
  /** For each child of a candidate, the epoch that it last attached in. */
  private readonly attachedIn = new Map<string, number>();
  /** The last version of a group that the store was asked to commit, until it is announced. */
  private inDoubt: number | undefined;

  constructor(private readonly config: Config) {}

  observe(event: NoticeEvent): void {
    switch (event.type) {
      case 'attach': {
        const home = this.config.nodes[event.node]?.parent ?? 'db';
        const isUnderDatabase = asParent(this.config, event.peer) === 'db';
        if (isUnderDatabase && home !== 'db') this.count('fallback');
        const isInNewEpoch = (this.attachedIn.get(event.node) ?? Infinity) < this.epochs;
        if (isUnderDatabase && isInNewEpoch && event.cache === 'warm') this.count('warmTakeover');
        if (isUnderDatabase) this.attachedIn.set(event.node, this.epochs);
        else this.attachedIn.delete(event.node);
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
        if (event.node === this.owner) this.inDoubt = event.commits.at(-1)?.version;
        return;
      case 'commit':
        if (event.node === this.owner) this.inDoubt = undefined;
        else this.count('latePublication');
        for (const commit of event.commits) this.count(branchOf(commit));
        return;
      case 'epoch':
        return this.countEpoch(event.node, event.position);
    }
  }

  countLoss(branch: 'restore' | 'promotion', hasLostCommits: boolean): void {
    this.count(branch);
    if (hasLostCommits) this.count('commitsLost');
    this.inDoubt = undefined;
  }

  countIn(history: readonly HistoryLine[]): void {
    const committed = new Set<string>();
    for (const line of history) {
      if (line.type === 'op' && line.stale) this.count('staleAnswer');
      if (line.type === 'load' && line.fellBack) this.count('loaderFallback');
      if (line.type !== 'commit' || line.id === undefined) continue;
      if (committed.has(line.id)) this.count('lostReceipt');
      committed.add(line.id);
    }
  }

  private countEpoch(node: string, position: number): void {
    const { inDoubt, owner = node } = this;
    if (this.epochs++ > 0) this.count('newEpoch');
    if (node !== owner) this.count('takeover');
    if (node !== owner && position >= (inDoubt ?? Infinity)) this.count('commitInherited');
    if (inDoubt !== undefined) this.count(position >= inDoubt ? 'commitFound' : 'commitLost');
    this.owner = node;
    this.inDoubt = undefined;
  }

  count(branch: Branch | undefined): void {
    if (branch) this.counts[branch]++;
  }
}
