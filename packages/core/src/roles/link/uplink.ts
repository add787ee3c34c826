import { NO_ROUND_TRIP, PROTOCOL_VERSION } from '../../protocol/messages.ts';
import type { Attached, EndReason, Up } from '../../protocol/messages.ts';
import { timingOf } from '../../protocol/timing.ts';
import type { Act, Send } from '../act.ts';
import type { Time } from '../time.ts';
import { Channel, unsequenced, type LinkAddress } from './channel.ts';
import type { GrantedLeases } from './granted-leases.ts';
import type { Timeline } from './timeline.ts';

export interface UplinkSettings {
  /** In order of preference. The first is a cache's home, to which it goes back when it can. */
  readonly parents: readonly string[];
  /** As a parent, `db` stands for these too. All are asked at once, and only the owner answers. */
  readonly standbys?: readonly string[];
  /** Unique to this start of this node, which makes its link ids unique. */
  readonly incarnation: string;
}

/** A child's link to its parent, or its attempts to get one. It has one link at most (rule 5). */
export class Uplink {
  link: Channel<Up> | undefined;
  /** By link: attaches that are not yet answered. Empty while there is a link. */
  readonly attempts = new Map<string, Channel<Up>>();
  /** When the last link ended. Meaningless while attached. */
  detachedAt = -Infinity;
  /** Since when it has been running without a pause. Just after one, to have no link says nothing. */
  awakeSince = 0;
  /** The last refusal to attach, for error messages. */
  refusal: { readonly peer: string; readonly reason: EndReason } | undefined;
  /** The next regular renewal. Early ones do not put it off, as probes go with it. */
  renewAt = 0;
  /** No probe for home is sent or heeded before this. */
  probeAt = -Infinity;
  /** What has come down this link, and how much of it the parent has been told of. */
  received = { bytes: 0, replyBytes: 0, reportedBytes: 0 };
  /** The link whose lease is in use. It stays so after the link ends, until the next attach. */
  private leased: LinkAddress | undefined;
  private opened = 0;

  /** Only a cache has a position to attach from, and leases that rest on its own. */
  constructor(
    private readonly time: Time,
    readonly settings: UplinkSettings,
    private readonly cache?: { readonly timeline: Timeline; readonly granted: GrantedLeases },
  ) {}

  get parent(): string | undefined {
    return this.link?.peer;
  }

  get isAttached(): boolean {
    return this.link !== undefined;
  }

  /** A cache's first parent, while it is attached to another. */
  get homeLeftBehind(): string | undefined {
    const isAway = this.cache && this.link && this.placeOf(this.link.peer) > 0;
    return isAway ? this.settings.parents[0] : undefined;
  }

  /** A node's place in the list of parents. */
  placeOf(peer: string): number {
    const { parents, standbys } = this.settings;
    return parents.indexOf(standbys?.includes(peer) ? 'db' : peer);
  }

  send(message: Up): Send {
    return { type: 'send', link: this.link, message };
  }

  renew(roundTrip = NO_ROUND_TRIP): Send {
    const { received, time } = this;
    const { bytes: receivedBytes, replyBytes } = received;
    received.reportedBytes = receivedBytes;
    return this.send({ type: 'renew', roundTrip, sentAt: time.now, receivedBytes, replyBytes });
  }

  attempt(parent: string): Send[] {
    const { incarnation, standbys = [] } = this.settings;
    const { epoch = '', position = 0 } = this.cache?.timeline ?? {};
    const from = { isCache: this.cache !== undefined, epoch, position, sentAt: this.time.now };
    return [parent, ...(parent === 'db' ? standbys : [])].map((peer) => {
      const link = `${incarnation}.${++this.opened}`;
      const attempt = new Channel<Up>(this.time, 'up', { peer, link });
      this.attempts.set(link, attempt);
      return attempt.send({ type: 'attach', protocol: PROTOCOL_VERSION, ...from });
    });
  }

  /** The parent may have granted a lease. It was never used, so even an L1 may release it. */
  abandon(attempt: Channel<Up>): Act {
    this.attempts.delete(attempt.link);
    return unsequenced('up', attempt, { type: 'detach', release: true });
  }

  /** The child replaces its lease in this same turn, before the old one's release can leave. */
  *adopt(link: Channel<Up>, { termMs, sentAt }: Attached): Generator<Act> {
    this.attempts.delete(link.link);
    yield* this.leave();
    this.link = this.leased = link;
    this.refusal = undefined;
    if (this.placeOf(link.peer) === 0) this.probeAt = -Infinity;
    this.received = { bytes: 0, replyBytes: 0, reportedBytes: 0 };
    link.timing = timingOf(termMs);
    this.renewAt = sentAt + link.timing.renewMs;
  }

  /** The caller must have stopped using the lease. It is released if none rests on it (rule 9). */
  *leave(): Generator<Act> {
    for (const attempt of this.attempts.values()) yield this.abandon(attempt);
    const release = (this.cache?.granted.size ?? 0) === 0;
    if (this.leased) yield unsequenced('up', this.leased, { type: 'detach', release });
    this.link = undefined;
  }
}
