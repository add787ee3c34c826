import { messageOf } from '@cachetree/core/internal';

/** Runs named checks, printing a line for each. */
export class Tally {
  passed = 0;
  failed = 0;

  /** Resolves to whether it passed. */
  async check(name: string, body: () => unknown): Promise<boolean> {
    const started = performance.now();
    const took = (): string => `${((performance.now() - started) / 1000).toFixed(1)} s`;
    try {
      await body();
      this.passed += 1;
      console.log(`ok    ${name} (${took()})`);
      return true;
    } catch (error) {
      this.failed += 1;
      console.log(`FAIL  ${name} (${took()})\n${messageOf(error).replace(/^/gm, '      ')}`);
      return false;
    }
  }
}
