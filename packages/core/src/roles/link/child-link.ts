import { LIMITS } from '../../protocol/limits.ts';
import { weightOf, type Attach, type Down } from '../../protocol/messages.ts';
import type { Turn } from '../turn.ts';
import { Channel, type LinkAddress } from './channel.ts';

/** A parent's end of the link to one child. */
export class ChildLink extends Channel<Down> {
  state: 'waiting' | 'attached' | 'ended' = 'waiting';
  /** How much of `sentBytes` the child has said that it received. */
  deliveredBytes = 0;
  readonly watched = new Set<string>();

  constructor(
    turn: Turn,
    address: LinkAddress,
    readonly request: Attach,
  ) {
    super(turn, 'down', address);
  }

  get isAttached(): boolean {
    return this.state === 'attached';
  }

  get backlogBytes(): number {
    return this.sentBytes - this.deliveredBytes;
  }

  /** Replies often outlive the link that asked for them, so sending on an ended one is harmless. */
  override send(message: Down): void {
    if (!this.isAttached) return;
    const isCongested = this.backlogBytes > LIMITS.unreceivedBytesForReplies;
    if (isCongested && message.type === 'value' && weightOf(message) > LIMITS.smallReplyBytes) {
      const { id, key } = message;
      const reason = `${LIMITS.unreceivedBytesForReplies / 2 ** 20} MiB of replies are on their way already`;
      return super.send({ type: 'refused', id, key, overloaded: true, reason });
    }
    super.send(message);
  }
}

/** Where the reply to a request goes. */
export interface Asker {
  readonly link: ChildLink;
  readonly id: number;
}
