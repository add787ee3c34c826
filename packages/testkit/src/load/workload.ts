import { invalidConfig } from '@cachetree/core';
import { messageOf, Random, readTextFile, storedKey } from '@cachetree/core/internal';

export interface Call {
  readonly op: 'read' | 'write' | 'delete';
  readonly key: string;
  readonly critical: boolean;
  readonly value?: string;
}

/** What the clients of a run do between them. */
export interface Workload {
  /** Present beforehand. */
  readonly items: readonly (readonly [key: string, value: unknown])[];
  /** Asked once for each index, in order. */
  callAt(index: number): Call;
}

const KEYS = 200;
const MIX = { read: 80, criticalRead: 5, write: 11, criticalWrite: 3, delete: 1 };

/** Every operation, on skewed keys, with values that are never repeated. */
export function randomWorkload(seed: number): Workload {
  const random = new Random(seed, 'workload');
  const keys = Array.from({ length: KEYS }, (_, index) => `key-${index + 1}`);
  return {
    items: itemsFor(keys),
    callAt(index) {
      const key = keys[random.skewed(KEYS)] as string;
      const kind = random.weighted(MIX);
      if (kind === 'delete') return { op: 'delete', key, critical: false };
      if (kind === 'read' || kind === 'criticalRead') {
        return { op: 'read', key, critical: kind === 'criticalRead' };
      }
      return { op: 'write', key, critical: kind === 'criticalWrite', value: `note-${index + 1}` };
    },
  };
}

export function traceWorkload(keys: readonly string[]): Workload {
  return {
    items: itemsFor([...new Set(keys)]),
    callAt: (index) => ({ op: 'read', key: keys[index] as string, critical: false }),
  };
}

/** A key a line. Blank lines, and spaces around a key, mean nothing. */
export async function readTrace(file: string): Promise<string[]> {
  const keys: string[] = [];
  for (const [index, line] of (await readTextFile(file)).split('\n').entries()) {
    const key = line.trim();
    try {
      storedKey(key);
    } catch (error) {
      throw invalidConfig({ file, line: index + 1 }, '', messageOf(error));
    }
    if (key !== '') keys.push(key);
  }
  if (keys.length > 0) return keys;
  throw invalidConfig({ file }, '', 'the trace is empty; it must have a key on each line');
}

function itemsFor(keys: readonly string[]): Workload['items'] {
  return keys.map((key, index) => [key, `initial-${index + 1}`]);
}
