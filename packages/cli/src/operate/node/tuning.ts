import { setFlagsFromString } from 'node:v8';

/**
 * For a process that only runs a node. After one burst V8 would take messages for long-lived, and
 * from then on allocate them in the old generation, where they cost far more to collect.
 */
export function tuneV8ForServing(): void {
  setFlagsFromString('--no-allocation-site-pretenuring');
}
