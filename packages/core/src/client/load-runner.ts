import { CachetreeError } from '../errors.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Change } from '../protocol/messages.ts';
import { LONGEST_WRITE_MS } from '../protocol/timing.ts';
import { bytesOf } from '../protocol/weights.ts';
import { ByteGate } from './byte-gate.ts';
import type { Load, Loaded } from './load.ts';
import { LoadTurn } from './load-turn.ts';
import type { Parts } from './parts.ts';

/** Runs loaders. A value is stored only if its key and tags have not changed meanwhile (rule 20). */
export class LoadRunner {
  /** A burst of loads takes turns to be stored, rather than run into the client's limit. */
  private readonly stores = new ByteGate(LIMITS.writeBytesPerClient / 4);
  private turns = 0;

  constructor(private readonly parts: Parts) {}

  /** Rejects only as the loader does. `undefined` means that there was no need to go on. */
  async run(load: Load, offer?: (made: Loaded) => void): Promise<Loaded | undefined> {
    const { parts } = this;
    const { request, miss } = load;
    const isExclusive = request.terms.exclusive && miss.trouble === undefined;
    const turn = isExclusive
      ? new LoadTurn(parts, load, `${parts.clientId}.${++this.turns}`)
      : undefined;
    try {
      if (turn && !(await turn.take())) return undefined;
      parts.tally.loads++;
      load.startedAt = parts.clock.now();
      // A loader that throws at once must still wait for the callers whose misses came with this one.
      const value = await new Promise((resolve) => resolve(request.loader()));
      const made = { value, goodThrough: load.position };
      const isToStore = value !== undefined && miss.trouble === undefined;
      if (isToStore) offer?.(made);
      const loaded: Loaded | undefined = isToStore
        ? await this.stores.pass((hold) => this.store(load, made, hold))
        : made;
      // The next value may well fare the same, and those who wait would then load one after another.
      if (loaded && !loaded.isStored) turn?.end('waive');
      return loaded;
    } finally {
      turn?.end('pass');
    }
  }

  /**
   * The write serves callers that are yet to come, so it takes nobody's timeout, and ends when the
   * last has left. If none is left already, the value is dropped.
   */
  private async store(
    load: Load,
    made: Loaded,
    hold: (bytes: number) => void,
  ): Promise<Loaded | undefined> {
    if (load.callers === 0) return undefined;
    const {
      changeFor,
      terms: { tracer },
    } = load.request;
    const ifUnchanged = { condition: 'unchangedSince', conditionVersion: load.position } as const;
    let text: Loaded['text'];
    try {
      const change: Change = { ...changeFor(made.value), ...ifUnchanged, isLoaded: true };
      text = change.value;
      hold(bytesOf(change));
      const { signal } = (load.writing = new AbortController());
      const isOptional = load.replaces !== undefined;
      const terms = { timeoutMs: LONGEST_WRITE_MS, signal, tracer, isFollowUp: true, isOptional };
      const version = await this.parts.dispatcher.write(change, terms, (reply) => reply.version);
      return { ...made, text, goodThrough: version - 1, isStored: true };
    } catch (error) {
      const isConflict = error instanceof CachetreeError && error.code === 'CONFLICT';
      return isConflict ? { ...made, text } : { ...made, text, trouble: error };
    }
  }
}
