import type { Receipt } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Write } from '../../protocol/messages.ts';
import type { ChildLink } from '../link/child-link.ts';
import type { Turn } from '../turn.ts';
import { Session } from './session.ts';

type Admit = (session: Session, link: ChildLink, write: Write) => void;

/** The sessions of recently active clients. Others are fetched from the store when they write. */
export class Sessions {
  private readonly known = new Map<string, Session>();
  private readonly parked = new Map<string, [ChildLink, Write][]>();

  constructor(
    private readonly turn: Turn,
    private readonly admit: Admit,
  ) {}

  get anyMissing(): boolean {
    return this.parked.size > 0;
  }

  missing(): string[] {
    return [...this.parked.keys()].slice(0, LIMITS.readsPerLoad);
  }

  /** Admits the write as soon as its client's session is at hand, keeping the order of arrival. */
  take(link: ChildLink, write: Write): void {
    const session = this.known.get(write.client);
    if (session) {
      session.lastUsedAt = this.turn.now;
      return this.admit(session, link, write);
    }
    const parked = this.parked.get(write.client);
    if (parked) parked.push([link, write]);
    else this.parked.set(write.client, [[link, write]]);
  }

  restore(clients: readonly string[], receipts: readonly Receipt[]): void {
    for (const client of clients) this.known.set(client, new Session(client));
    for (const receipt of receipts) this.known.get(receipt.client)?.restore(receipt);
    for (const client of clients) {
      const parked = this.parked.get(client) ?? [];
      this.parked.delete(client);
      for (const [link, write] of parked) this.take(link, write);
    }
  }

  forgetIdle(): void {
    const idleSince = this.turn.now - this.turn.timing.idleSessionMs;
    for (const [client, session] of this.known) {
      if (session.pending.size === 0 && session.lastUsedAt < idleSince) this.known.delete(client);
      else session.trim();
    }
  }
}
