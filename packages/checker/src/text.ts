import type { Covers, LoadLine, OpLine } from './lines.ts';

const MAX_QUOTED_CHARS = 60;

/** Escapes whatever could move a terminal's cursor or reorder its text. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function quote(value: unknown): string {
  const json = JSON.stringify(value) ?? 'nothing';
  return json.length > MAX_QUOTED_CHARS ? `${json.slice(0, MAX_QUOTED_CHARS)}...` : json;
}

export function ms(duration: number): string {
  return `${Number(duration.toFixed(3))} ms`;
}

export function describeItem(item: { value?: unknown; version?: number } | undefined): string {
  if (item?.value === undefined) return 'no value';
  return quote(item.value) + (item.version === undefined ? '' : ` (version ${item.version})`);
}

/** For example: `critical read c1-4 of "a" through l2-1-1`. */
export function describeCall(op: OpLine): string {
  const kind = op.watch === undefined ? op.op : 'watch emission';
  const via = op.via === undefined ? '' : ` through ${op.via}`;
  const target = op.covers ? describeCovers(op.covers) : quote(op.key);
  const of = op.op === 'sync' ? '' : ` of ${target}`;
  return `${op.critical ? 'critical ' : ''}${kind} ${op.id}${of}${via}`;
}

export function describeCovers({ tags = [], prefixes = [], tagged }: Covers = {}): string {
  const parts = [
    tags.length > 0 && `tags ${quote(tags)}`,
    prefixes.length > 0 &&
      (prefixes.includes('') ? 'everything' : `key prefixes ${quote(prefixes)}`),
    tagged && 'every tagged value',
  ];
  return parts.filter(Boolean).join(' and ') || 'nothing';
}

export function describeLoad(load: LoadLine): string {
  const call = `${load.critical ? 'critical ' : ''}getOrSet ${load.id} of ${quote(load.key)}`;
  return `${call} returned ${describeItem(load)}`;
}

export function describeRead(op: OpLine): string {
  return `${describeCall(op)} returned ${describeItem(op)}`;
}
