import { closeSync, openSync, readFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { CachetreeError } from '@cachetree/core';

/** The file descriptors that each thing takes on Linux. */
export const DESCRIPTORS = {
  /** The addon's own context, which is never started. */
  addon: 1,
  /** Its mailbox, and a mailbox and a poller for each of its two threads. */
  context: 5,
  /** Its mailbox, and one at each end of its stream of events. */
  socket: 3,
  connection: 1,
  /** What a node keeps from its children, to reach its own parent, its store and its operator. */
  reserve: 8,
} as const;

class DescriptorShortage extends CachetreeError {
  constructor(code = 'EMFILE') {
    super(
      'UNAVAILABLE',
      code === 'ENFILE'
        ? 'this host is at its limit of open file descriptors (ENFILE); raise "fs.file-max"'
        : `this process is at its limit of ${limit() ?? 'open'} file descriptors (EMFILE); ` +
            'raise "ulimit -n"',
    );
  }
}

export function shortageOf(error: unknown): DescriptorShortage | undefined {
  if (error instanceof DescriptorShortage) return error;
  const code = (error as NodeJS.ErrnoException | undefined)?.code;
  return code === 'EMFILE' || code === 'ENFILE' ? new DescriptorShortage(code) : undefined;
}

/** ZeroMQ must not be the one to find out: running short halfway aborts or hangs the process. */
export function requireDescriptors(count: number): void {
  const taken: number[] = [];
  let failure: unknown;
  try {
    while (taken.length < count) taken.push(openSync(devNull, 'r'));
  } catch (error) {
    failure = error;
  }
  for (const descriptor of taken) closeSync(descriptor);
  const shortage = shortageOf(failure);
  if (shortage) throw shortage;
  if (knownLimit === undefined) limit();
}

let knownLimit: string | undefined;

/** Reading it takes a descriptor too, so the last reading stands in when there is none. */
function limit(): string | undefined {
  try {
    knownLimit = /^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1];
  } catch {
    // Only Linux has the file.
  }
  return knownLimit;
}
