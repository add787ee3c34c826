// A depth-first search for an order of the steps that respects real time and the register's rules.
import { countLeading, groupBy } from '../collections.ts';
import type { Register, Step, Value } from './register.ts';
import { Visited } from './visited.ts';

export type Answer = 'yes' | 'no' | 'undecided';

export interface Budget {
  /** On the clock of `performance.now`. */
  readonly deadline: number;
  readonly maxBytes: number;
}

interface Placed extends Step {
  readonly index: number;
}

interface State {
  readonly value: Value;
  /** The steps from this index on start after an open step ends, so none of them can be next. */
  readonly admitted: number;
  /** The admitted steps not yet taken. Any of them may be next. */
  readonly open: readonly Placed[];
  /** A bit for each optional step taken. */
  readonly spent: bigint;
}

const isBlind = (step: Step): boolean => step.needs === undefined && step.writes !== undefined;
const allows = (step: Step, value: Value): boolean =>
  (step.needs ?? value) === value && step.refuses !== value;
const changes = (step: Step): boolean => step.writes !== undefined && step.writes !== step.needs;
const bit = (step: Placed): bigint => 1n << BigInt(step.index);
const indexed = (steps: Step[]): Placed[] => steps.map((step, index) => ({ ...step, index }));
const earliestEnd = (steps: readonly Step[]): number =>
  steps.reduce((time, step) => Math.min(time, step.end), Infinity);

export function search(register: Register, budget: Budget): Answer {
  return new Search(register).run(budget);
}

class Search {
  /** Both in order of start. */
  private readonly required: Placed[];
  private readonly optional: Placed[];
  private readonly lastNeeding = new Map<Value | undefined, number>();
  private readonly lastWriting = new Map<Value | undefined, number>();
  private readonly optionalNeeding: Map<Value | undefined, Placed[]>;
  private readonly optionalWriting: Map<Value | undefined, Placed[]>;
  /** The values that some step needs or refuses. No step can tell the others apart. */
  private readonly mentioned: Set<Value | undefined>;
  /** Blind writes that only a step needing their value could notice: no conflict is near them. */
  private readonly clearOfConflicts: Set<Placed>;

  constructor(private readonly register: Register) {
    this.required = indexed(register.steps.filter((step) => step.end < Infinity));
    this.optional = indexed(
      register.steps.filter((step) => step.end === Infinity && changes(step)),
    );
    for (const { needs, writes, index } of this.required) {
      this.lastNeeding.set(needs, index);
      this.lastWriting.set(writes, index);
    }
    this.optionalNeeding = groupBy(this.optional, (step) => step.needs);
    this.optionalWriting = groupBy(this.optional, (step) => step.writes);
    this.mentioned = new Set(register.steps.map((step) => step.needs ?? step.refuses));
    this.clearOfConflicts = writesClearOfConflicts(this.required);
  }

  run({ deadline, maxBytes }: Budget): Answer {
    const visited = new Visited(maxBytes, this.optional.length);
    const first = this.settle({ value: this.register.initial, admitted: 0, open: [], spent: 0n });
    const path: Iterator<State>[] = [[first].values()];
    for (let tried = 1, choices; (choices = path.at(-1)); tried++) {
      if (tried % 64 === 0 && performance.now() > deadline) return 'undecided';
      const choice = choices.next();
      if (choice.done) {
        path.pop();
        continue;
      }
      const { value, admitted, open, spent } = choice.value;
      if (open.length === 0) return 'yes';
      const name = [value, admitted, ...open.map((step) => step.index)].join();
      if (visited.add(name, spent)) path.push(this.successors(choice.value));
    }
    return 'no';
  }

  /** Admits steps, and takes each one that fits and changes nothing: waiting cannot help it. */
  private settle(state: State): State {
    const { value, spent } = state;
    const pending = (step: Step): boolean => changes(step) || !allows(step, value);
    const open = state.open.filter(pending);
    let { admitted } = state;
    let horizon = earliestEnd(open);
    for (let step; (step = this.required[admitted]) && step.start <= horizon; admitted++) {
      if (!pending(step)) continue;
      open.push(step);
      horizon = Math.min(horizon, step.end);
    }
    return { value, admitted, open, spent };
  }

  private *successors(state: State): Generator<State, void> {
    const { value, admitted, open, spent } = state;
    const writes = open.filter((step) => changes(step) && allows(step, value));
    const unseen = new Set(writes.filter((step) => this.isUnseen(step, state)));
    for (const step of writes.sort((a, b) => a.end - b.end)) {
      // Writes that nothing will see can all hide just before a blind write, in any order.
      const rest = open.filter((other) => other !== step && !(isBlind(step) && unseen.has(other)));
      const next = this.settle({ value: step.writes ?? value, admitted, open: rest, spent });
      if (!this.isLost(value, next)) yield next;
    }

    // An optional step can always wait until just before a step that it enables.
    const horizon = earliestEnd(open);
    const conflictWaits = open.some((step) => step.refuses === value);
    const wanted = new Set(open.map((step) => step.needs));
    const effects = new Set<string>();
    for (const step of this.optional) {
      if (step.start > horizon) break;
      const { needs, writes: next = value } = step;
      if (next === value || !allows(step, value)) continue;
      const chains = this.optionalNeeding.get(next)?.some((other) => other.start <= horizon);
      if (!(conflictWaits || wanted.has(next) || chains) || spent & bit(step)) continue;
      // Optional steps with the same effect are interchangeable once they have started.
      const effect = `${needs} ${this.mentioned.has(next) ? next : 'any other value'}`;
      if (effects.has(effect)) continue;
      effects.add(effect);
      const after = this.settle({ value: next, admitted, open, spent: spent | bit(step) });
      if (!this.isLost(value, after)) yield after;
    }
  }

  /** Whether a step still needs a value that is gone for good. */
  private isLost(value: Value, state: State): boolean {
    return (
      value !== state.value && this.isNeeded(value, state) && !this.canBeRestored(value, state)
    );
  }

  private isNeeded(value: Value | undefined, { admitted, open }: State): boolean {
    return (this.lastNeeding.get(value) ?? -1) >= admitted || open.some((s) => s.needs === value);
  }

  private canBeRestored(value: Value, { admitted, open, spent }: State): boolean {
    return (
      (this.lastWriting.get(value) ?? -1) >= admitted ||
      open.some((step) => step.writes === value) ||
      (this.optionalWriting.get(value) ?? []).some((step) => !(spent & bit(step)))
    );
  }

  private isUnseen(step: Placed, state: State): boolean {
    return (
      this.clearOfConflicts.has(step) &&
      !this.optionalNeeding.has(step.writes) &&
      !this.isNeeded(step.writes, state)
    );
  }
}

function writesClearOfConflicts(steps: readonly Placed[]): Set<Placed> {
  const conflicts = steps.filter((step) => step.refuses !== undefined);
  let latest = -Infinity;
  const latestEnds = conflicts.map((step) => (latest = Math.max(latest, step.end)));
  const writes = steps.filter(isBlind);
  return new Set(
    writes.filter((write) => {
      const overwrite = writes[countLeading(writes, (other) => other.start <= write.end)];
      const inTime = countLeading(conflicts, (step) => step.start <= (overwrite?.end ?? Infinity));
      return (latestEnds[inTime - 1] ?? -Infinity) < write.start;
    }),
  );
}
