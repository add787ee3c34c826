import { countLeading, groupBy } from '../collections.ts';
import type { Revision } from './timeline.ts';

export type Established = Pick<Revision, 'key' | 'version' | 'notBefore' | 'visibleBy' | 'proof'> &
  Partial<Pick<Revision, 'writer'>>;

/** By version or by time. The two disagree only in a history whose versions are out of order. */
export function supersedes(one: Established, other: Established): boolean {
  return one.version > other.version || one.notBefore > other.visibleBy;
}

/** Answers "what is the newest version of this key that was known before this time?". */
export class Frontier<Mark extends Established> {
  /** For each key, the marks that superseded its newest, in order of time. */
  private readonly rises = new Map<string, Mark[]>();

  constructor(marks: Iterable<Mark>) {
    for (const [key, ofKey] of groupBy(marks, (mark) => mark.key)) {
      const rises: Mark[] = [];
      for (const mark of ofKey.sort((a, b) => a.visibleBy - b.visibleBy)) {
        const newest = rises.at(-1);
        if (!newest || supersedes(mark, newest)) rises.push(mark);
      }
      this.rises.set(key, rises);
    }
  }

  before(key: string, time: number): Mark | undefined {
    const rises = this.rises.get(key);
    if (!rises) return undefined;
    const count = countLeading(rises, (mark) => mark.visibleBy < time);
    return count === 0 ? undefined : rises[count - 1];
  }
}
