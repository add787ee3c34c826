import { isMapping } from '@cachetree/core/internal';
import type { Outbox } from '../harness/outbox.ts';
import type { Recorder } from '../harness/recorder.ts';

/** A value with tags. One that was read from the table says how far that had come. */
export interface TaggedValue {
  readonly of: unknown;
  readonly tags: readonly string[];
  readonly revision?: number;
}

/** The application's own table. A row is known by its tags, and counts the changes to them. */
export class Table {
  private readonly changes = new Map<string, number>();

  constructor(private readonly outbox: Outbox) {}

  /** Returns the transaction's commit. */
  begin(tags: readonly string[]): (recorder: Recorder) => void {
    const appended = this.outbox.append(tags);
    return (recorder) => {
      for (const tag of tags) this.changes.set(tag, (this.changes.get(tag) ?? 0) + 1);
      appended.commit(recorder);
    };
  }

  revisionOf(tags: readonly string[]): number {
    let revision = 0;
    for (const [changed, count] of this.changes) {
      const start = changed.endsWith(':*') ? changed.slice(0, -1) : undefined;
      if (tags.some((tag) => (start ? tag.startsWith(start) : tag === changed))) revision += count;
    }
    return revision;
  }

  hasChangedSince(value: unknown): boolean {
    if (!isMapping(value) || !('revision' in value)) return false;
    const { tags, revision } = value as unknown as TaggedValue;
    return revision !== this.revisionOf(tags);
  }
}
