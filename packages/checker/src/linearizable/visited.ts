const BYTES_PER_ENTRY = 200;

/**
 * The states that a search has tried. Optional steps never have to be taken, so a state is no
 * better than one that differs only in having spent fewer of them.
 */
export class Visited {
  private readonly spentByState = new Map<string, bigint[]>();
  private bytes = 0;

  constructor(
    private readonly maxBytes: number,
    private readonly optionalSteps: number,
  ) {}

  /** Records the state, and says whether it is worth trying. */
  add(state: string, spent: bigint): boolean {
    const earlier = this.spentByState.get(state) ?? [];
    if (earlier.some((subset) => (subset & spent) === subset)) return false;
    this.bytes += BYTES_PER_ENTRY + state.length + this.optionalSteps / 8;
    if (this.bytes > this.maxBytes) {
      // Forgetting costs repeated work, never a wrong answer.
      this.spentByState.clear();
      this.bytes = 0;
    }
    this.spentByState.set(state, [...earlier.filter((other) => (other & spent) !== spent), spent]);
    return true;
  }
}
