import type { Config } from '@cachetree/core';
import type { Timing } from '@cachetree/core/sockets/internal';
import type { Keyring } from './keys.ts';

/** What all the sockets of one endpoint share. */
export interface Site {
  readonly config: Config;
  readonly id: string;
  readonly timing: Timing;
  readonly keyring: Keyring | undefined;
  /** Tells the operator of a fault on this side. */
  report(problem: string): void;
}
