interface Slot<Item> {
  readonly item: Item;
  rank: number;
  index: number;
}

/**
 * Items by a number, lowest first. It is a binary heap that knows where each item is, so that
 * moving or removing one leaves nothing behind.
 */
export class Ranking<Item> {
  private readonly heap: Slot<Item>[] = [];
  private readonly slots = new Map<Item, Slot<Item>>();

  set(item: Item, rank: number): void {
    let slot = this.slots.get(item);
    if (!slot) {
      slot = { item, rank, index: this.heap.length };
      this.slots.set(item, slot);
      this.heap.push(slot);
    }
    slot.rank = rank;
    this.settle(slot);
  }

  delete(item: Item): void {
    const slot = this.slots.get(item);
    if (!slot) return;
    this.slots.delete(item);
    const last = this.heap.pop();
    if (!last || last === slot) return;
    last.index = slot.index;
    this.heap[last.index] = last;
    this.settle(last);
  }

  /** Up to `limit` items whose rank is at most `rank`. The cost follows the size of the answer. */
  through(rank: number, limit: number): Item[] {
    const items: Item[] = [];
    const pending = [0];
    for (const index of pending) {
      if (items.length >= limit) break;
      const slot = this.heap[index];
      if (!slot || slot.rank > rank) continue;
      items.push(slot.item);
      pending.push(2 * index + 1, 2 * index + 2);
    }
    return items;
  }

  private settle(slot: Slot<Item>): void {
    while (slot.index > 0) {
      const parent = this.heap[(slot.index - 1) >> 1];
      if (!parent || parent.rank <= slot.rank) break;
      this.swap(slot, parent);
    }
    for (;;) {
      const left = this.heap[2 * slot.index + 1];
      const right = this.heap[2 * slot.index + 2];
      const child = left && right && right.rank < left.rank ? right : left;
      if (!child || child.rank >= slot.rank) break;
      this.swap(slot, child);
    }
  }

  private swap(one: Slot<Item>, other: Slot<Item>): void {
    const index = one.index;
    one.index = other.index;
    other.index = index;
    this.heap[one.index] = one;
    this.heap[other.index] = other;
  }
}
