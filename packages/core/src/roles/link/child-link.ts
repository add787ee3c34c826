import type { Down, Up } from '../../protocol/messages.ts';
import type { Send } from '../act.ts';
import type { Time } from '../time.ts';
import { Channel, type LinkAddress } from './channel.ts';
import { ReplyWindow } from './reply-window.ts';

/** A parent's end of the link to one child. */
export class ChildLink extends Channel<Down> {
  state: 'waiting' | 'attached' | 'ended' = 'waiting';
  /** How much of `sentBytes` the child has said that it received. */
  deliveredBytes = 0;
  readonly watched = new Set<string>();
  readonly window = new ReplyWindow();

  constructor(
    time: Time,
    address: LinkAddress,
    readonly isCache: boolean,
  ) {
    super(time, 'down', address);
  }

  get isAttached(): boolean {
    return this.state === 'attached';
  }

  needsTagsOf(key: string): boolean {
    return this.isCache || (this.watched.size > 0 && this.watched.has(key));
  }

  /** Replies often outlive the link that asked for them, so sending on an ended one is harmless. */
  override send(message: Down): Send {
    return { type: 'send', link: this.isAttached ? this : undefined, message };
  }
}

/** A child's message, and the link on which any reply goes. A class, as `InFlight` is. */
export class Asked<M extends Up, Type extends string = string> {
  constructor(
    readonly type: Type,
    readonly link: ChildLink,
    readonly request: M,
  ) {}
}
