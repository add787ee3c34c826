import type { Guarantee } from '@cachetree/checker';

/** Replaces text that occurs exactly once in a file of packages/core/src/roles. */
export interface Edit {
  readonly file: string;
  readonly from: string;
  readonly to: string;
}

/** A plausible way to get the protocol wrong. */
export interface Mistake {
  readonly name: string;
  /** The checker has to name one of these, or the simulator its own check of results. */
  readonly breaks: readonly (Guarantee | 'results')[];
  readonly edits: readonly Edit[];
  /** For a mistake that random seeds seldom show: a path from the repository's root. */
  readonly scenario?: string;
}

export const MISTAKES: readonly Mistake[] = [
  {
    name: 'A retry is committed again',
    breaks: ['exactly-once'],
    edits: [
      { file: 'database/writes.ts', from: 'session.verdictOf(write.number)', to: 'undefined' },
    ],
  },
  {
    name: "The client's floor is ignored",
    breaks: ['session'],
    edits: [{ file: 'cache/replica.ts', from: 'this.timeline.position >= floor', to: 'true' }],
  },
  {
    name: 'An L1 acknowledges a fence before its L2s have',
    breaks: ['critical-write'],
    edits: [
      { file: 'cache/cache-role.ts', from: 'vote(fence),', to: 'children.multicast(fence),' },
    ],
  },
  {
    name: 'A read of a fenced key joins a fetch in flight',
    breaks: ['critical-write'],
    edits: [{ file: 'cache/replica.ts', from: '&& !this.fences.covers(key) &&', to: '&&' }],
  },
  {
    name: 'A write that its client gave up is committed after a later one',
    breaks: ['session'],
    edits: [
      {
        file: 'database/commit-plan.ts',
        from: 'if (session.hasGivenUp(number)) return undefined;',
        to: '',
      },
    ],
  },
  {
    name: 'A cache answers with its lease run out',
    breaks: ['staleness', 'critical-write'],
    edits: [{ file: 'cache/replica.ts', from: 'this.lease.isValid(now)', to: 'true' }],
  },
  {
    name: 'A critical read joins a fetch in flight',
    breaks: ['critical-read'],
    edits: [
      {
        file: 'cache/relay.ts',
        from: 'readThrough(asked: Asked<Read>): Act[] {',
        to: `readThrough(asked: Asked<Read>): Act[] {
          if (asked.request.critical && this.fetches.has(asked.request.key)) return this.fetch(asked);`,
      },
    ],
  },
  {
    name: 'A load takes new callers for as long as any waits',
    breaks: ['results'],
    edits: [
      { file: '../client/crowds.ts', from: 'if (clock.now() >= hungAt) return false;', to: '' },
    ],
  },
  {
    name: 'A database that starts trusts the age of receipts',
    breaks: ['exactly-once'],
    edits: [
      {
        file: 'database/upkeep.ts',
        from: 'this.uptimeMs < RETRIES_END_MS',
        to: 'false',
      },
    ],
  },
  {
    name: 'A gap on a link goes unnoticed',
    breaks: ['session', 'staleness'],
    scenario: 'tools/mistakes/scenarios/lost-update.yaml',
    edits: [
      {
        file: 'link/channel.ts',
        from: "if (batch.seq !== this.received + 1) return 'gap';",
        to: '',
      },
    ],
  },
  {
    name: 'An attach leaves out the fences now up',
    breaks: ['critical-write'],
    scenario: 'tools/mistakes/scenarios/attach-under-a-fence.yaml',
    edits: [{ file: 'link/grant-leases.ts', from: 'isCache ? fences.list() : []', to: '[]' }],
  },
  {
    name: 'A parent forgets a lease when the child reattaches',
    breaks: ['critical-write'],
    scenario: 'tools/mistakes/scenarios/forgotten-lease.yaml',
    edits: [
      {
        file: 'link/granted-leases.ts',
        from: 'const before =',
        to: `if (!this.byLink.has(link)) {
            for (const [old, lease] of this.byLink) if (lease.peer === peer) this.release(old);
          }
          const before =`,
      },
    ],
  },
  {
    name: 'An L1 grants a full term',
    breaks: ['staleness', 'critical-write'],
    scenario: 'tools/mistakes/scenarios/full-term.yaml',
    edits: [
      {
        file: 'link/grant-leases.ts',
        from: 'own.lease.leftMs(time.now)',
        // Only a cache has entries, so the database grants as it did.
        to: "('entries' in own ? time.timing.termMs : own.lease.leftMs(time.now))",
      },
    ],
  },
  {
    name: 'A restarted database does not wait',
    breaks: ['critical-write'],
    scenario: 'tools/mistakes/scenarios/restarted-database.yaml',
    edits: [
      {
        file: 'database/critical-writes.ts',
        from: 'upkeep.earlierLeasesEndAt',
        to: '-Infinity',
      },
    ],
  },
  {
    name: "A child counts its lease from the grant's arrival",
    breaks: ['staleness', 'critical-write'],
    scenario: 'tools/mistakes/scenarios/late-grant.yaml',
    edits: [
      {
        file: 'cache/cache-role.ts',
        from: 'lease.extend(sentAt,',
        to: 'lease.extend(time.now,',
      },
    ],
  },
  {
    name: 'An L1 answers an attach without the round trip',
    breaks: ['same-cache'],
    scenario: 'examples/scenarios/attach-waits-for-the-database.yaml',
    edits: [
      {
        file: 'link/grant-leases.ts',
        from: 'isAttach ? request.isCache',
        to: "isAttach ? request.isCache && !('entries' in grantor.own)",
      },
    ],
  },
  {
    name: 'A loaded value is stored without checking its tags',
    breaks: ['integrity'],
    edits: [
      {
        file: 'database/commit-plan.ts',
        from: 'Math.max(keyChange, tagChange)',
        to: 'keyChange',
      },
    ],
  },
  {
    name: "A cache vouches for an absence while a tag's fence is up",
    breaks: ['critical-write'],
    scenario: 'packages/testkit/test/invalidation/absence-under-a-fence.yaml',
    edits: [
      { file: 'cache/replica.ts', from: 'return !this.fences.anyOnScope;', to: 'return true;' },
    ],
  },
  {
    name: 'An attach leaves out an invalidated tag',
    breaks: ['staleness', 'session', 'critical-write'],
    edits: [{ file: 'link/timeline.ts', from: 'invalidated: [...scopes]', to: 'invalidated: []' }],
  },
  {
    name: "A tag's mark is forgotten before its rows are gone",
    breaks: ['critical-read', 'session', 'staleness', 'critical-write'],
    edits: [{ file: 'database/sweep.ts', from: 'if (!inUse.has(scope)) ', to: '' }],
  },
  {
    name: 'The lease is extended before the outbox is applied',
    breaks: ['source'],
    scenario: 'packages/testkit/test/invalidation/lease-after-a-drain.yaml',
    edits: [
      {
        file: 'database/use-store.ts',
        from: 'drain(tables, ask, (refusal) => (refusal === undefined ? [confirmed] : []))',
        to: 'merge([confirmed], drain(tables, ask, () => []))',
      },
    ],
  },
  {
    name: 'The outbox is followed by a cursor',
    breaks: ['source'],
    edits: [
      {
        file: 'database/store-calls.ts',
        from: 'const ids = outbox.entries.map(({ id }) => id);',
        to: `outbox = { ...outbox, entries: outbox.entries.filter(({ id }) => +id > (upkeep.cursor ?? 0)) };
          const ids = outbox.entries.map(({ id }) => id);`,
      },
      {
        file: 'database/store-calls.ts',
        from: 'if (isBusy && ',
        to: `if (refusal === undefined) upkeep.cursor = Math.max(...ids);
          if (isBusy && `,
      },
    ],
  },
  {
    name: "A new owner's log leaves out a commit that was never published",
    breaks: ['session', 'staleness', 'critical-write', 'convergence'],
    edits: [
      {
        file: 'database/change-log.ts',
        from: 'for (const commit of commits) {',
        // Names go into the log once they have been published, with the commit after their own.
        to: `const published = this.waiting ?? [];
          this.waiting = commits;
          for (const commit of published) {`,
      },
    ],
  },
  {
    name: 'A cache stays warm across a restore',
    breaks: ['session', 'staleness', 'convergence'],
    edits: [
      { file: '../store/memory-store.ts', from: ', log: [] });', to: ' });' },
      {
        file: 'database/change-log.ts',
        from: 'if (from !== timeline.position)',
        to: 'if (timeline.position === NOWHERE)',
      },
      { file: 'link/timeline.ts', from: '|| position > end ||', to: '||' },
    ],
  },
  {
    name: "A new owner does not outwait the old one's leases",
    breaks: ['critical-write'],
    scenario: 'tools/mistakes/scenarios/lease-of-the-old-owner.yaml',
    edits: [
      {
        file: '../runtime/database-node.ts',
        from: 'isFirstOnNetwork ? 0',
        to: "isFirstOnNetwork || this.id !== 'db' ? 0",
      },
    ],
  },
  {
    name: 'A refresh overwrites an invalidation',
    breaks: ['integrity'],
    edits: [
      {
        file: '../client/load-runner.ts',
        from: 'conditionVersion: load.position',
        to: 'conditionVersion: load.replaces ? this.parts.floor.position : load.position',
      },
    ],
  },
];
