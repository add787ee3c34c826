import type { Plugin } from '@cachetree/core';
import { postgres } from '@cachetree/store-postgres';
import { sqlite } from '@cachetree/store-sqlite';
import { memory } from '@cachetree/transport-memory';
import { zmq } from '@cachetree/transport-zmq';

/** Each loads its native module or driver only when the config picks it. */
export function allPlugins(): Plugin[] {
  return [memory(), zmq(), sqlite(), postgres()];
}
