import { LIMITS } from '../../protocol/limits.ts';
import { NO_ROUND_TRIP, UNSEQUENCED, weightOf } from '../../protocol/messages.ts';
import type { Attached, BatchOf, Down, EndReason, Up } from '../../protocol/messages.ts';
import { timingOf } from '../../protocol/timing.ts';
import type { Turn } from '../turn.ts';
import { sendUnsequenced, type Channel, type LinkAddress } from './channel.ts';
import { ParentSearch, type Introduction, type SearchSettings } from './parent-search.ts';

/** The part of being a child that differs between a cache and a client. */
export interface Child {
  introduce(): Introduction;
  /** Every message of the present link, in order, starting with `attached`. */
  follow(message: Down): void;
  lost(reason: EndReason): void;
  /** Whether no lease below this node still rests on the one it is about to stop using. */
  mayRelease(): boolean;
}

export interface UplinkSettings extends SearchSettings {
  /** Whether to go back to the first parent once it is ready again. */
  readonly goesHome: boolean;
}

/** After these the parent is probably healthy, and only the link needs replacing. */
const WORTH_ANOTHER_TRY: readonly EndReason[] = ['gap', 'forgotten', 'parent-lost'];

/** The child's half of a link: it keeps one link to one parent alive, or finds another. */
export class Uplink {
  /** When the last link ended. Meaningless while attached. */
  detachedAt = -Infinity;
  /** The last refusal to attach, for error messages. */
  refusal: { readonly peer: string; readonly reason: EndReason } | undefined;
  private link: Channel<Up> | undefined;
  /** The link whose lease is in use. It stays so after the link ends, until the next attach. */
  private leased: LinkAddress | undefined;
  private renewAt = 0;
  private probeAt = -Infinity;
  private receivedBytes = 0;
  private replyBytes = 0;
  private reportedBytes = 0;
  private readonly search: ParentSearch;

  constructor(
    private readonly turn: Turn,
    private readonly settings: UplinkSettings,
    private readonly child: Child,
  ) {
    this.search = new ParentSearch(turn, settings, () => child.introduce());
  }

  get parent(): string | undefined {
    return this.link?.peer;
  }

  get isAttached(): boolean {
    return this.link !== undefined;
  }

  /** Dropped while there is no link. Callers resend what matters when `attached` comes. */
  send(message: Up): void {
    this.link?.send(message);
  }

  receive(batch: BatchOf<Down>): void {
    const first = batch.messages[0];
    if (batch.seq === UNSEQUENCED) return this.receiveUnsequenced(batch, first);
    if (batch.link === this.link?.link) {
      const fault = this.link.accept(batch);
      if (fault) return this.lose(fault);
    } else {
      const attempt = this.search.attempt(batch.link);
      if (!attempt) return;
      if (attempt.accept(batch) || first?.type !== 'attached') return this.search.abandon(attempt);
      this.adopt(attempt, first);
    }
    for (const message of batch.messages) {
      this.receivedBytes += weightOf(message);
      if (message.type === 'value') this.replyBytes += message.value?.length ?? 0;
      this.child.follow(message);
    }
    // Early, so that the parent's window opens again before it is full.
    if (this.receivedBytes - this.reportedBytes > LIMITS.replyWindowBytes / 4) this.renew();
  }

  keepTime(): void {
    const { link, turn } = this;
    if (!link) return this.search.keepTime();
    if (link.isSilent) return this.lose('silence');
    if (turn.now >= this.renewAt) {
      this.renew();
      this.probeHome();
    }
    turn.wakeBy(Math.min(this.renewAt, link.silentAt));
  }

  renew(roundTrip = NO_ROUND_TRIP): void {
    const { link, receivedBytes, replyBytes, turn } = this;
    if (!link) return;
    link.send({ type: 'renew', roundTrip, sentAt: turn.now, receivedBytes, replyBytes });
    this.reportedBytes = receivedBytes;
    this.renewAt = turn.now + link.timing.renewMs;
  }

  /** The caller must have stopped using the lease. */
  close(): void {
    this.search.finish();
    this.giveUpLease();
    this.link = undefined;
  }

  private adopt(link: Channel<Up>, { termMs, sentAt }: Attached): void {
    this.search.finish(link);
    // The child replaces its lease in this same turn, before the release can leave.
    this.giveUpLease();
    this.link = this.leased = link;
    this.refusal = undefined;
    if (link.peer === this.settings.parents[0]) this.probeAt = -Infinity;
    this.receivedBytes = this.replyBytes = this.reportedBytes = 0;
    link.timing = timingOf(termMs);
    this.renewAt = sentAt + link.timing.renewMs;
    this.turn.wakeBy(this.renewAt);
  }

  private giveUpLease(): void {
    if (!this.leased) return;
    const release = this.child.mayRelease();
    sendUnsequenced(this.turn, 'up', this.leased, { type: 'detach', release });
  }

  private lose(reason: EndReason, endedByParent = false): void {
    const { link, turn } = this;
    if (!link) return;
    const { peer } = link;
    this.link = undefined;
    this.detachedAt = turn.now;
    if (!endedByParent) {
      sendUnsequenced(turn, 'up', link, { type: 'detach', release: false });
      if (reason === 'silence') turn.notice({ type: 'timeout', of: 'link', peer });
    }
    turn.notice({ type: 'link-end', peer, reason });
    this.child.lost(reason);
    if (reason === 'left') return this.search.begin(0, turn.timing.silenceMs);
    const current = this.settings.parents.indexOf(peer);
    const retries = WORTH_ANOTHER_TRY.includes(reason) || (reason === 'silence' && this.slept);
    this.search.begin(retries ? current : current + 1);
  }

  /** A child that missed its own renewal by far was paused: the silence says nothing of the parent. */
  private get slept(): boolean {
    return this.turn.now > this.renewAt + this.turn.timing.renewMs;
  }

  private receiveUnsequenced({ peer, link }: LinkAddress, message: Down | undefined): void {
    if (message?.type === 'ready' && peer === this.homeLeftBehind()) return this.goHome();
    if (message?.type !== 'end') return;
    if (link === this.link?.link) return this.lose(message.reason, true);
    const attempt = this.search.attempt(link);
    if (!attempt) return;
    this.refusal = { peer, reason: message.reason };
    this.search.abandon(attempt);
  }

  /** A home that says `ready` and then fails the attach is left alone for a while. */
  private goHome(): void {
    const { now, timing } = this.turn;
    if (now < this.probeAt) return;
    this.probeAt = now + 2 * timing.termMs;
    this.lose('left');
  }

  private probeHome(): void {
    const peer = this.homeLeftBehind();
    if (peer === undefined || this.turn.now < this.probeAt) return;
    sendUnsequenced(this.turn, 'up', { peer, link: this.settings.incarnation }, { type: 'probe' });
  }

  private homeLeftBehind(): string | undefined {
    const home = this.settings.parents[0];
    return this.settings.goesHome && this.link && this.link.peer !== home ? home : undefined;
  }
}
