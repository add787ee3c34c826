import type { CommitLine, OpLine } from './lines.ts';

/** A string that two JSON values share exactly when they are deeply equal. */
export function fingerprint(value: unknown): string {
  if (value === undefined) return '';
  if (typeof value === 'number') return String(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(fingerprint).join()}]`;
  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .map(([name, field]) => `${JSON.stringify(name)}:${fingerprint(field)}`);
  return `{${fields.sort().join()}}`;
}

export function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  return typeof a === 'object' && typeof b === 'object' && fingerprint(a) === fingerprint(b);
}

/** The value that a call read, or would leave behind. */
export function valueOf(op: OpLine): unknown {
  return op.op === 'delete' ? undefined : op.value;
}

export function isWrite({ op, critical }: OpLine): boolean {
  return op === 'sync' ? critical === true : op !== 'read';
}

export function isKeyless({ op }: OpLine): boolean {
  return op === 'invalidate' || op === 'sync';
}

export function isPresentBeforehand(commit: CommitLine): boolean {
  const { id, expired, evicted, drained, restoredTo } = commit;
  return id === undefined && !expired && !evicted && !drained && restoredTo === undefined;
}
