import type { Row } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';

export type Rows = Map<string, Row | undefined>;

export function storedBytes(row: Row | undefined): number {
  return row?.withheldBytes ?? row?.value?.length ?? 0;
}

/**
 * Bounds the values that one commit drops. A store works as hard to free a large value as to write
 * it, so a thousand small deletions can hold it for seconds.
 */
export class DropBudget {
  private bytes = 0;

  /** Each row that is allowed moves from `loaded` into `allowed`. */
  constructor(
    private readonly loaded: Rows,
    private readonly allowed: Rows,
  ) {}

  allows(key: string): boolean {
    if (this.allowed.has(key) || !this.loaded.has(key)) return true;
    if (this.bytes >= LIMITS.bytesPerCommit / 2) return false;
    const row = this.loaded.get(key);
    this.bytes += storedBytes(row);
    this.allowed.set(key, row);
    return true;
  }
}
