import type { StoreCall, StoreResult } from '../role.ts';
import type { Turn } from '../turn.ts';

type ResultOf<C extends StoreCall> = Extract<StoreResult, { op: C['op'] }>;

/**
 * One store call at a time. So no commit can land between a load and its replies, and a fill is
 * true at the position at which it is sent (rule 17). What arrives meanwhile forms the next group.
 */
export class StoreDesk {
  private resume: ((result: StoreResult) => void) | undefined;

  constructor(private readonly turn: Turn) {}

  get isFree(): boolean {
    return this.resume === undefined;
  }

  call<C extends StoreCall>(call: C, resume: (result: ResultOf<C>) => void): void {
    this.resume = resume as (result: StoreResult) => void;
    this.turn.emit({ type: 'store', call });
  }

  receive(result: StoreResult): void {
    const { resume } = this;
    this.resume = undefined;
    resume?.(result);
  }
}
