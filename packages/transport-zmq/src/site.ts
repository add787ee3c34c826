import type { Config } from '@cachetree/core';
import type { Keyring } from './keys.ts';
import type { Timing } from './limits.ts';
import type { Native } from './native.ts';

/** What all the sockets of one endpoint share. */
export interface Site extends Native {
  readonly config: Config;
  readonly id: string;
  readonly timing: Timing;
  readonly keyring: Keyring | undefined;
}
