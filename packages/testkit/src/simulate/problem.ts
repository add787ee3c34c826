import type { Guarantee } from '@cachetree/checker';

/** Why a seed failed: a guarantee that the checker found broken, or a check of the simulator's. */
export interface Problem {
  readonly check:
    | Guarantee
    | 'results'
    | 'watch'
    | 'table'
    | 'keys'
    | 'size'
    | 'takeover'
    | 'flush'
    | 'settle'
    | 'hang'
    | 'error';
  readonly message: string;
}
