import { LIMITS } from '../../protocol/limits.ts';

/**
 * Where a node stands in the database's order of writes, and which keys got it there. A child
 * that attaches from an earlier position drops just those keys, and stays warm (rule 4).
 */
export class Timeline {
  /** Positions can be compared only within one epoch, which is one run of the database role. */
  epoch = '';
  /** The last version applied. Every earlier one has been applied too (rule 1). */
  position = 0;
  private readonly keys: string[] = [];
  private readonly versions: number[] = [];
  /** Changes ever logged. The two arrays are a ring that holds the newest of them. */
  private logged = 0;
  /** The log lists every change after this position. */
  private completeAfter = 0;

  /** A cache that is never the parent of another needs no log, and passes 0. */
  constructor(private readonly capacity: number) {}

  restart(epoch: string, position: number): void {
    this.epoch = epoch;
    this.position = this.completeAfter = position;
    this.keys.length = this.versions.length = this.logged = 0;
  }

  advance(key: string, version: number): void {
    this.position = version;
    if (this.capacity === 0) {
      this.completeAfter = version;
      return;
    }
    const slot = this.logged++ % this.capacity;
    this.completeAfter = this.versions[slot] ?? this.completeAfter;
    this.keys[slot] = key;
    this.versions[slot] = version;
  }

  /** Logging each key at the newest version can only make a child drop more than it had to. */
  jump(changed: readonly string[], position: number): void {
    for (const key of changed) this.advance(key, position);
    this.position = position;
  }

  /** The keys written after `position`, or `null` if the log cannot tell. */
  changedSince(epoch: string, position: number): string[] | null {
    if (epoch !== this.epoch || position < this.completeAfter || position > this.position) {
      return null;
    }
    const changed = new Set<string>();
    let bytes = 0;
    for (let age = 1; age <= this.keys.length; age++) {
      const slot = (this.logged - age) % this.capacity;
      if ((this.versions[slot] as number) <= position) break;
      const key = this.keys[slot] as string;
      if (!changed.has(key)) bytes += key.length;
      if (bytes > LIMITS.catchUpBytes) return null;
      changed.add(key);
    }
    return [...changed];
  }
}
