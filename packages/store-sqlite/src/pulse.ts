// An owner's sign of life. It is a file beside the store, so that a beat needs no lock, no fsync and
// no room on the disk. It reads "PATIENCE OWNER BEATS", and only a change in it means anything.
import { closeSync, openSync, readFileSync, realpathSync, rmSync, writeSync } from 'node:fs';
import type { Config } from '@cachetree/core';
import { hasStandbys, SILENT_OWNER_TERMS } from '@cachetree/core/internal';

export interface Pulse {
  beat(): void;
  stop(): void;
}

/** An owner without standbys has none, and is never deposed. */
export function startPulse(config: Config, path: string, owner: string): Pulse | undefined {
  // A former owner that wakes then beats in a file that nobody reads.
  rmSync(pulseOf(path), { force: true });
  if (!hasStandbys(config)) return undefined;

  let file: number | undefined = openSync(pulseOf(path), 'wx');
  let beats = 0;
  const pulse = {
    beat(): void {
      try {
        if (file) writeSync(file, `${SILENT_OWNER_TERMS * config.lease} ${owner} ${++beats}`, 0);
      } catch {
        // A full disk must not end reads. At worst, a standby takes over.
      }
    },
    stop(): void {
      if (file) closeSync(file);
      file = undefined;
    },
  };
  pulse.beat();
  return pulse;
}

/** Empty if there is none. */
export function readPulse(path: string): string {
  try {
    return readFileSync(pulseOf(path), 'utf8');
  } catch {
    return '';
  }
}

/** For how long the owner may be silent, by its own lease. */
export function patienceIn(pulse: string): number {
  return parseFloat(pulse) || Infinity;
}

function pulseOf(path: string): string {
  return `${realpathSync.native(path)}-pulse`;
}
