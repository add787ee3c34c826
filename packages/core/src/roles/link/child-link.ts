import type { Attach, Down } from '../../protocol/messages.ts';
import type { Turn } from '../turn.ts';
import { Channel, type LinkAddress } from './channel.ts';

/** A parent's end of the link to one child. */
export class ChildLink extends Channel<Down> {
  state: 'waiting' | 'attached' | 'ended' = 'waiting';
  /** How much of `sentBytes` the child has said that it received. */
  deliveredBytes = 0;
  /** The parent's own renewal that must be granted before this attach is answered; 0 for none. */
  awaitedRenewal = 0;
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

  /** Replies often outlive the link that asked for them, so sending on an ended one is harmless. */
  override send(message: Down): void {
    if (this.isAttached) super.send(message);
  }
}

/** Where the reply to a request goes. */
export interface Asker {
  readonly link: ChildLink;
  readonly id: number;
}
