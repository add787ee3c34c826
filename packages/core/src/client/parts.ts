import type { Clock } from '../ports/clock.ts';
import type { Timing } from '../protocol/timing.ts';
import type { Floor } from '../roles/client/floor.ts';
import type { ClientCodec } from './client-codec.ts';
import type { Dispatcher } from './dispatcher.ts';
import type { NearHits } from './near-hits.ts';
import type { Reach } from './reach.ts';
import type { Tally } from './tally.ts';

/** What the pieces of one client's outer face share. */
export interface Parts {
  readonly clientId: string;
  readonly clock: Clock;
  readonly timing: Timing;
  readonly floor: Floor;
  readonly dispatcher: Dispatcher;
  readonly near: NearHits | undefined;
  readonly codec: ClientCodec;
  readonly reach: Reach;
  readonly tally: Tally;
}
