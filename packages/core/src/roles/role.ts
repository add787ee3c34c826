import type { Observable } from 'rxjs';
import type { Catalog, CommitGroup, CommitResult, KeyRange, Listed } from '../ports/store.ts';
import type {
  Loaded,
  Mark,
  Outbox,
  StoreSize,
  SweepRequest,
  Swept,
  Wanted,
} from '../ports/store.ts';
import type { Batch } from '../protocol/messages.ts';
import type { Command, Delivery } from './call.ts';
import type { Notice } from './notice.ts';
import type { NodeView } from './view.ts';

/** The client, the cache and the database are each one of these. Each subscription starts afresh. */
export type Role = (inputs$: Observable<Input>) => Observable<Output>;

/** Something that happened, and when. This is a role's only source of time. */
export interface Input {
  readonly now: number;
  readonly wallTime: number;
  readonly arrival: Arrival;
}

export type Arrival =
  | Batch
  | { readonly type: 'tick' }
  | { readonly type: 'disconnected'; readonly peer: string }
  | { readonly type: 'stored'; readonly result: StoreResult }
  | { readonly type: 'commands'; readonly commands: readonly Command[] }
  /** Finish what is in flight, give up links and leases, and complete. */
  | { readonly type: 'stop' };

/** Everything that one input caused, in order. */
export type Output = readonly Effect[];

export type Effect =
  | Batch
  | Delivery
  /** Asks for the next tick, in place of any asked for before. */
  | { readonly type: 'wake'; readonly at: number }
  | { readonly type: 'store'; readonly call: StoreCall }
  | { readonly type: 'notice'; readonly notice: Notice }
  | { readonly type: 'view'; readonly view: NodeView };

export type StoreCall =
  /** Asks nothing of the store. It returns once the messages that have already come are in. */
  | { readonly op: 'gather' }
  | { readonly op: 'confirm'; readonly leaseMs: number }
  | {
      readonly op: 'load';
      readonly keys: readonly string[];
      readonly clients: readonly string[];
      readonly wanted: Wanted;
    }
  | { readonly op: 'commit'; readonly group: CommitGroup }
  | { readonly op: 'sweep'; readonly request: SweepRequest }
  | { readonly op: 'readOutbox' }
  | { readonly op: 'list'; readonly range: KeyRange }
  | { readonly op: 'tagged'; readonly marks: readonly Mark[]; readonly limit: number }
  | { readonly op: 'oldest'; readonly limit: number };

export type StoreResult =
  | { readonly op: 'gather' }
  | { readonly op: 'confirm' }
  | { readonly op: 'load'; readonly loaded: Loaded }
  | { readonly op: 'commit'; readonly result: CommitResult; readonly size?: StoreSize }
  | { readonly op: 'sweep'; readonly swept: Swept }
  | { readonly op: 'readOutbox'; readonly outbox: Outbox }
  | { readonly op: 'list'; readonly listed: Listed }
  | { readonly op: 'tagged'; readonly tagged: Awaited<ReturnType<Catalog['tagged']>> }
  | { readonly op: 'oldest'; readonly oldest: Awaited<ReturnType<Catalog['oldest']>> };
