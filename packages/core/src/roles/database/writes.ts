import type { News, Write } from '../../protocol/messages.ts';
import { NO_TAGS } from '../../protocol/scopes.ts';
import { notice, type Act } from '../act.ts';
import type { Asked } from '../link/child-link.ts';
import type { Time } from '../time.ts';
import type { CommitPlan, Staged } from './commit-plan.ts';
import { NO_CATALOG } from './queries.ts';
import { ttlLeftMs } from './reads.ts';
import type { PendingWrite, Verdict } from './session.ts';
import type { Tables } from './tables.ts';

interface NewWrite {
  readonly type: 'new';
  readonly pending: PendingWrite;
}

const FAILED: Verdict = { outcome: 'failed', version: 0 };

/** The two ends of a write's life at the database: its arrival, maybe not its first, and its reply. */
export class Writes {
  committed = 0;
  private lastStoreError = '';

  constructor(
    private readonly tables: Tables,
    private readonly time: Time,
  ) {}

  /** Of all the copies of one write, only the first is `new`, so it commits once (rule 16). */
  recognise(asked: Asked<Write>): (NewWrite | Act)[] {
    const { scopes, tags } = asked.request.change;
    if ((scopes || tags.length > 0) && !this.tables.upkeep.takeover.catalog)
      return [this.refuse(asked)];
    const session = this.tables.sessions.findOrPark(asked);
    if (!session) return [];
    const { link, request: write } = asked;
    const asker = { link, id: write.id, resent: write.resent };
    session.hear(write);
    const earlierCopy = session.pending.get(write.number);
    if (earlierCopy) {
      earlierCopy.askers.push(asker);
      this.tables.children.workload.finish(write);
      return [];
    }
    const recorded = session.verdictOf(write.number);
    if (recorded) {
      return [notice({ type: 'retry', key: write.key }), ...this.reply(write, [asker], recorded)];
    }
    const { critical, abortOnSilence } = write.change;
    const state = critical ? 'fencing' : 'ready';
    const { now, timing } = this.time;
    const abortAt = critical && abortOnSilence ? now + timing.silenceMs : Infinity;
    const pending: PendingWrite = {
      write,
      session,
      askers: [asker],
      cameAt: now,
      abortAt,
      fence: 0,
      isInLane: false,
      state,
    };
    session.pending.add(write.number, pending);
    return [{ type: 'new', pending }];
  }

  /** The group is durable. Each update goes down before its confirmation (rule 2). */
  *publish({ staged, decisions }: CommitPlan): Generator<Act> {
    const { children } = this.tables;
    if (staged.length > 0)
      yield notice({ type: 'commit', commits: staged.map(({ commit }) => commit) });
    for (const write of staged) for (const act of children.multicast(this.apply(write))) yield act;
    this.committed += staged.length;
    for (const [pending, verdict] of decisions)
      for (const act of this.finish(pending, verdict)) yield act;
  }

  /** The store wrote none of the group. */
  *fail({ decisions }: CommitPlan, reason: string): Generator<Act> {
    this.lastStoreError = reason;
    yield notice({ type: 'store-error', reason });
    for (const [pending, verdict] of decisions) yield* this.finish(pending, verdict && FAILED);
  }

  private apply(write: Staged): News {
    const { timeline, fences, marks } = this.tables;
    const { commit, fence } = write;
    const { key, value, version, scopes, tags = NO_TAGS } = commit;
    fences.lift(fence);
    if (scopes) {
      timeline.jump([], scopes, version);
      marks.add(scopes, version, write.unused);
      return { type: 'invalidation', scopes, version, fence };
    }
    timeline.advance(key, version);
    const ttlMs = ttlLeftMs(write, this.time.wallTime);
    return { type: 'update', key, value, version, ttlMs, tags, fence };
  }

  /** Every copy of the write gets this answer, so it needs no receipt. */
  private refuse({ link, request }: Asked<Write>): Act {
    const { id, key } = request;
    const verdict = { outcome: 'unsupported', version: 0, reason: NO_CATALOG } as const;
    this.tables.children.workload.finish(request);
    return link.send({ type: 'written', id, key, position: 0, ...verdict });
  }

  private finish(pending: PendingWrite, verdict: Verdict | undefined): Act[] {
    const { write, session, askers, fence } = pending;
    const { key, number } = write;
    session.pending.delete(number);
    this.tables.gate.finish(pending);
    if (verdict) session.record(number, verdict);
    const replies = this.reply(write, askers, verdict);
    if (verdict?.outcome === 'committed') return replies;
    this.tables.fences.lift(fence);
    const lifts = fence === 0 ? [] : this.tables.children.multicast({ type: 'lift', key, fence });
    return [...(verdict ? [] : [notice({ type: 'given-up', key })]), ...lifts, ...replies];
  }

  private reply(write: Write, askers: PendingWrite['askers'], verdict: Verdict | undefined): Act[] {
    const { key } = write;
    const { position } = this.tables.timeline;
    const version = verdict?.version ?? 0;
    const reason = verdict?.outcome === 'failed' ? this.lastStoreError : '';
    this.tables.children.workload.finish(write);
    return askers.map(({ link, id, resent }) => {
      // A failure is not in the store, so after a restart another copy of the write could yet commit.
      const outcome =
        !verdict || (verdict.outcome === 'failed' && resent) ? 'unknown' : verdict.outcome;
      return link.send({ type: 'written', id, key, outcome, version, position, reason });
    });
  }
}
