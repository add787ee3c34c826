import { digest } from './common.ts';

const MAX_KEYS = 10_000;

interface Note {
  /** Where the earliest of the renders under way began; `undefined` in an outage. */
  position: number | undefined;
  underWay: number;
  lastResult?: string;
}

/**
 * `set` does not say when its render began, so each miss is noted here. Next.js makes a handler for
 * each request, and each has its own notes: a render that fails then leaves nothing behind.
 */
export class Renders {
  private readonly notes = new Map<string, Note>();

  /**
   * @param born The position when the handler was made, for a render that follows no miss of its own.
   * @param lastMisses The last miss of each key in any handler, which that render may have followed.
   */
  constructor(
    private readonly born: Promise<number | undefined>,
    private readonly lastMisses: Map<string, number | undefined>,
  ) {}

  begin(key: string, position: number | undefined): void {
    const id = digest(key);
    const note = this.notes.get(id) ?? { position, underWay: 0 };
    if (note.underWay++ === 0) note.position = position;
    remember(this.notes, id, note);
    remember(this.lastMisses, id, position);
  }

  /**
   * Where the render began, if its result may be stored. React answers a request's second `fetch`
   * from the first, however much later that is, so one `result` is stored only once.
   */
  async end(key: string, result?: string): Promise<number | undefined> {
    const id = digest(key);
    const note = this.notes.get(id);
    const lastMiss = this.lastMisses.has(id) ? this.lastMisses.get(id) : Infinity;
    this.lastMisses.delete(id);
    if (!note?.underWay) {
      const born = await this.born;
      return born === undefined || lastMiss === undefined ? undefined : Math.min(born, lastMiss);
    }
    note.underWay -= 1;
    if (result !== undefined && result === note.lastResult) return undefined;
    note.lastResult = result;
    return note.position;
  }
}

function remember<T>(table: Map<string, T>, id: string, value: T): void {
  if (table.size >= MAX_KEYS && !table.has(id)) table.clear();
  table.set(id, value);
}
