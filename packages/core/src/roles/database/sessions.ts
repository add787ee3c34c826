import type { Receipt } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Write } from '../../protocol/messages.ts';
import type { Asked } from '../link/child-link.ts';
import type { Time } from '../time.ts';
import { Session } from './session.ts';

/** The sessions of recently active clients. Others are fetched from the store when they write. */
export class Sessions {
  private readonly known = new Map<string, Session>();
  /** By client, in order of arrival. No write is judged before its client's receipts are in. */
  private readonly parked = new Map<string, Asked<Write>[]>();

  constructor(private readonly time: Time) {}

  get anyMissing(): boolean {
    return this.parked.size > 0;
  }

  missing(): string[] {
    return [...this.parked.keys()].slice(0, LIMITS.readsPerLoad);
  }

  /** The writer's session. If that is not at hand, the write is parked until `restore`. */
  findOrPark(asked: Asked<Write>): Session | undefined {
    const { client } = asked.request;
    const session = this.known.get(client);
    if (session) session.lastUsedAt = this.time.now;
    else if (!this.parked.get(client)?.push(asked)) this.parked.set(client, [asked]);
    return session;
  }

  /** Returns the writes that were parked for these clients. */
  restore(clients: readonly string[], receipts: readonly Receipt[]): Asked<Write>[] {
    const writes = clients.flatMap((client) => this.parked.get(client) ?? []);
    for (const client of clients) {
      this.known.set(client, new Session(client));
      this.parked.delete(client);
    }
    for (const receipt of receipts) this.known.get(receipt.client)?.restore(receipt);
    return writes;
  }

  forgetIdle(): void {
    const idleSince = this.time.now - this.time.timing.idleSessionMs;
    for (const [client, session] of this.known) {
      if (session.pending.size === 0 && session.lastUsedAt < idleSince) this.known.delete(client);
      else session.trim();
    }
  }
}
