/** An item's place in a heap. Only the heap changes it. */
export interface Slot<Item> {
  readonly item: Item;
  rank: number;
  /** Decides between equal ranks. */
  readonly order: number;
  index: number;
}

/** A binary heap, lowest rank first. Moving or removing an item leaves nothing behind. */
export class Heap<Item> {
  private readonly heap: Slot<Item>[] = [];

  get first(): Slot<Item> | undefined {
    return this.heap[0];
  }

  add(item: Item, rank: number, order = 0): Slot<Item> {
    const slot = { item, rank, order, index: this.heap.length };
    this.heap.push(slot);
    this.settle(slot);
    return slot;
  }

  move(slot: Slot<Item>, rank: number): void {
    slot.rank = rank;
    this.settle(slot);
  }

  /** Says whether the slot was still there. */
  remove(slot: Slot<Item>): boolean {
    if (this.heap[slot.index] !== slot) return false;
    const last = this.heap.pop() as Slot<Item>;
    if (last === slot) return true;
    last.index = slot.index;
    this.heap[last.index] = last;
    this.settle(last);
    return true;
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

  /** Up to `limit` items, lowest first. Each is a child of one before it, so few are looked at. */
  lowest(limit: number): Item[] {
    const [items, next] = [[] as Item[], new Heap<Slot<Item>>()];
    const offer = (slot?: Slot<Item>): unknown => slot && next.add(slot, slot.rank, slot.order);
    offer(this.first);
    for (let lowest; items.length < limit && (lowest = next.first);) {
      next.remove(lowest);
      items.push(lowest.item.item);
      offer(this.heap[2 * lowest.item.index + 1]);
      offer(this.heap[2 * lowest.item.index + 2]);
    }
    return items;
  }

  private settle(slot: Slot<Item>): void {
    while (slot.index > 0) {
      const parent = this.heap[(slot.index - 1) >> 1];
      if (!parent || !precedes(slot, parent)) break;
      this.swap(slot, parent);
    }
    for (;;) {
      const left = this.heap[2 * slot.index + 1];
      const right = this.heap[2 * slot.index + 2];
      const child = left && right && precedes(right, left) ? right : left;
      if (!child || !precedes(child, slot)) break;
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

function precedes(one: Slot<unknown>, other: Slot<unknown>): boolean {
  return one.rank < other.rank || (one.rank === other.rank && one.order < other.order);
}
