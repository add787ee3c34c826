import type { Receipt } from '../ports/store.ts';
import { Ranking } from './ranking.ts';

/** The memory store's table of receipts. */
export class MemoryReceipts {
  private readonly byClient = new Map<string, Set<Receipt>>();
  private readonly byTime = new Ranking<Receipt>();

  of(client: string): Receipt[] {
    return [...(this.byClient.get(client) ?? [])];
  }

  put({ client, highest, settledBelow, body }: Receipt, at: number): void {
    const kept = this.byClient.get(client) ?? new Set();
    for (const earlier of kept) {
      if (earlier.highest >= settledBelow) continue;
      kept.delete(earlier);
      this.byTime.delete(earlier);
    }
    const receipt = { client, highest, settledBelow, body };
    this.byClient.set(client, kept.add(receipt));
    this.byTime.set(receipt, at);
  }

  /** Returns how many it forgot. */
  forgetBefore(time: number, limit: number): number {
    const old = this.byTime.through(time - 1, limit);
    for (const receipt of old) {
      this.byTime.delete(receipt);
      const kept = this.byClient.get(receipt.client);
      kept?.delete(receipt);
      if (kept?.size === 0) this.byClient.delete(receipt.client);
    }
    return old.length;
  }
}
