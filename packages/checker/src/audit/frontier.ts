import { countLeading, groupBy } from '../collections.ts';

/** Answers "what is the highest version of this key that was known before this time?". */
export class Frontier<Mark extends { readonly key: string; readonly version: number }> {
  /** For each key, the marks that raised its highest version, in order of time. */
  private readonly rises = new Map<string, Mark[]>();

  constructor(
    marks: Iterable<Mark>,
    private readonly timeOf: (mark: Mark) => number,
  ) {
    for (const [key, ofKey] of groupBy(marks, (mark) => mark.key)) {
      const rises: Mark[] = [];
      for (const mark of ofKey.sort((a, b) => timeOf(a) - timeOf(b))) {
        if (mark.version > (rises.at(-1)?.version ?? -1)) rises.push(mark);
      }
      this.rises.set(key, rises);
    }
  }

  before(key: string, time: number): Mark | undefined {
    const rises = this.rises.get(key);
    if (!rises) return undefined;
    const count = countLeading(rises, (mark) => this.timeOf(mark) < time);
    return count === 0 ? undefined : rises[count - 1];
  }
}
