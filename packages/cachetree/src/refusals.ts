import { CachetreeError } from '@cachetree/core';
import { emitWarning, printable } from '@cachetree/core/internal';

/** Whether waiting cannot mend it, as with a wrong password or table. */
export function isRefusal(error: unknown): error is CachetreeError {
  return error instanceof CachetreeError && error.code === 'INVALID_CONFIG';
}

/** A refusal fails the start. One from a store that was down until later can only be warned of. */
export class LateRefusals {
  isLate = false;
  private told: string | undefined;

  readonly hear = (error: unknown): void => {
    if (!this.isLate || !isRefusal(error) || error.message === this.told) return;
    this.told = error.message;
    emitWarning(printable(`the store refuses this cache: ${error.message}`));
  };
}
