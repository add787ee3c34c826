import type { Clock } from '../ports/clock.ts';
import type { Row, Store } from '../ports/store.ts';
import type { StoreCall, StoreResult } from '../roles/role.ts';

/** An open store, shared by the role and by inspections, that still sees one call at a time. */
export class StoreSession {
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  run(call: StoreCall): Promise<StoreResult> {
    if (call.op === 'gather') {
      return new Promise((resolve) => this.clock.setTimer(() => resolve({ op: 'gather' }), 0));
    }
    return this.inTurn(async (store): Promise<StoreResult> => {
      switch (call.op) {
        case 'confirm':
          await store.confirm(call.leaseMs);
          return { op: 'confirm' };
        case 'load':
          return { op: 'load', loaded: await store.load(call.keys, call.clients) };
        case 'commit':
          return { op: 'commit', result: await store.commit(call.group) };
        case 'sweep':
          return { op: 'sweep', swept: await store.sweep(call.request) };
      }
    });
  }

  scan(after: string | undefined, limit: number): Promise<Row[]> {
    return this.inTurn((store) => store.scan(after, limit));
  }

  /** Waits for a commit in flight, so that the next owner finds its fate decided. */
  close(): Promise<void> {
    return this.inTurn((store) => store.close());
  }

  private inTurn<T>(work: (store: Store) => Promise<T>): Promise<T> {
    const start = (): Promise<T> => work(this.store);
    return (this.last = this.last.then(start, start));
  }
}
