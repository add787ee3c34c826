import type { Config } from '@cachetree/core';
import { STOP_SIGNALS } from '../../processes/signals.ts';

/**
 * Resolves with the first signal's name. Later ones are ignored: under npx, one Ctrl-C arrives
 * twice, and must not cut a graceful stop short.
 */
export function stopSignal(): Promise<string> {
  return new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
  });
}

/** A role stops within two lease terms. The rest is for its sockets and its store. */
export function stopPatienceMs({ lease }: Config): number {
  return 2 * lease + 5000;
}
