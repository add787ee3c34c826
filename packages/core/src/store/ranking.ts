import { Heap, type Slot } from './heap.ts';

/** Items by a number, lowest first. Each item is there once. */
export class Ranking<Item> {
  private readonly heap = new Heap<Item>();
  private readonly slots = new Map<Item, Slot<Item>>();

  set(item: Item, rank: number): void {
    const slot = this.slots.get(item);
    if (slot) this.heap.move(slot, rank);
    else this.slots.set(item, this.heap.add(item, rank));
  }

  delete(item: Item): void {
    const slot = this.slots.get(item);
    if (slot) this.heap.remove(slot);
    this.slots.delete(item);
  }

  lowest(limit: number): Item[] {
    return this.heap.lowest(limit);
  }

  through(rank: number, limit: number): Item[] {
    return this.heap.through(rank, limit);
  }
}
