import { merge, Subject, type Observable } from 'rxjs';
import type { Batch, Message } from '../protocol/messages.ts';
import { UNSEQUENCED } from '../protocol/messages.ts';
import type { Notice } from '../roles/notice.ts';

export interface MessageEvent {
  readonly type: 'send' | 'receive';
  readonly peer: string;
  /** `link` and `seq` pair a `send` with its `receive`. `seq` is 0 outside a link's order. */
  readonly link: string;
  readonly seq: number;
  /** Only `type` and `key` are stable. The other fields follow the protocol's version. */
  readonly message: Message;
}

export type FaultKind = 'cut' | 'stall' | 'pause' | 'skew' | 'drop' | 'delay';

export type RuntimeNotice =
  | { readonly type: 'crash' | 'recover' }
  /** A candidate for the database role waits for the store, which another owns. */
  | { readonly type: 'standby' }
  | { readonly type: 'clock-step'; readonly byMs: number }
  /** Something arrived that was not a packet of this protocol. It was dropped. */
  | { readonly type: 'malformed' }
  /** A connection could not be made, for a reason that an operator must mend. */
  | { readonly type: 'transport-error'; readonly reason: string }
  /** A role threw, which is a bug in cachetree. The node restarts as after a crash. */
  | { readonly type: 'error'; readonly reason: string }
  | {
      readonly type: 'fault' | 'fault-end';
      /** The same for a fault and its end. A drop has no end. */
      readonly id: number;
      readonly kind: FaultKind;
      /** For a fault on a link, the sender whose messages to `node` are affected. */
      readonly peer?: string;
      readonly bothWays?: boolean;
    };

interface Origin {
  /** Milliseconds on the network's clock. */
  readonly at: number;
  readonly node: string;
}

export type NoticeEvent = Origin & (Notice | RuntimeNotice);

/** More types of event may be added, so ignore those that you do not know. */
export type TreeEvent = NoticeEvent | (Origin & MessageEvent);

/** Messages are kept apart from the far rarer notices, and cost nothing while nobody listens. */
export class EventBus {
  readonly notices$ = new Subject<NoticeEvent>();
  readonly messages$ = new Subject<Origin & MessageEvent>();
  readonly events$: Observable<TreeEvent> = merge(this.notices$, this.messages$);

  messages(type: MessageEvent['type'], { at, node }: Origin, batch: Batch): void {
    const { peer, link, seq: first } = batch;
    batch.messages.forEach((message, index) => {
      const seq = first === UNSEQUENCED ? first : first + index;
      this.messages$.next({ type, at, node, peer, link, seq, message });
    });
  }

  close(): void {
    this.notices$.complete();
    this.messages$.complete();
  }
}
