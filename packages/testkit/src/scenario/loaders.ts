import type { Transcript } from './transcript.ts';
import type { Call } from './scenario.ts';
import { showValue } from './wording.ts';

/** The loaders of a scenario's `getOrSet` calls. One with `hold` waits for its `release` step. */
export class Loaders {
  private readonly held = new Map<string, (() => void)[]>();
  private readonly released = new Set<string>();

  constructor(private readonly transcript: Transcript) {}

  async run({ client, name, value }: Call): Promise<unknown> {
    if (name !== undefined && !this.released.has(name)) {
      this.transcript.add('event', client, `begins its loader, which is held as ${name}`);
      await new Promise<void>((resume) => {
        this.held.set(name, [...(this.held.get(name) ?? []), resume]);
      });
    }
    this.transcript.add('event', client, `loads ${showValue(value)}`);
    return value;
  }

  isHeld(name: string): boolean {
    return this.held.has(name);
  }

  /** A loader that has not yet begun will not wait. */
  release(name: string): void {
    this.released.add(name);
    for (const resume of this.held.get(name) ?? []) resume();
    this.held.delete(name);
  }
}
