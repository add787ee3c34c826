const MAX_RUN = 512;

/** A set of keys in order. They are kept in short runs, so that no change moves many of them. */
export class SortedKeys {
  /** None is empty, and each one's keys come before those of the next. */
  private readonly runs: string[][] = [];

  /** The key must not be in the set. */
  add(key: string): void {
    const at = this.runFor(key);
    const run = (this.runs[at] ??= []);
    run.splice(countThrough(run, key), 0, key);
    if (run.length > MAX_RUN) this.runs.splice(at + 1, 0, run.splice(MAX_RUN / 2));
  }

  /** The key must be in the set. */
  delete(key: string): void {
    const at = this.runFor(key);
    const run = this.runs[at] as string[];
    run.splice(countThrough(run, key) - 1, 1);
    if (run.length === 0) this.runs.splice(at, 1);
  }

  *after(key: string | undefined): Generator<string> {
    for (let at = key === undefined ? 0 : this.runFor(key); at < this.runs.length; at++) {
      const run = this.runs[at] as string[];
      yield* key === undefined ? run : run.slice(countThrough(run, key));
    }
  }

  *from(key: string): Generator<string> {
    const run = this.runs[this.runFor(key)] ?? [];
    if (run[countThrough(run, key) - 1] === key) yield key;
    yield* this.after(key);
  }

  private runFor(key: string): number {
    return Math.max(countWhile(this.runs, (run) => (run[0] as string) <= key) - 1, 0);
  }
}

function countThrough(run: readonly string[], key: string): number {
  return countWhile(run, (other) => other <= key);
}

/** A binary search: `holds` must be true of some first items, and of no others. */
function countWhile<Item>(items: readonly Item[], holds: (item: Item) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (holds(items[middle] as Item)) low = middle + 1;
    else high = middle;
  }
  return low;
}
