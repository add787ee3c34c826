import type { Guarantee } from '@cachetree/checker';

/** Why a seed failed: a guarantee that the checker found broken, or one of the simulator's own checks. */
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
