import { accessSync, constants, createWriteStream, statSync, type Stats } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { HistoryLine } from '@cachetree/checker';
import { messageOf } from '@cachetree/core/internal';
import { UsageError } from '../terminal/exit.ts';
import { kindOf, nameOf, type FileKind } from './file-kinds.ts';

type PathsByFlag = Readonly<Record<string, string | undefined>>;

const LINES_PER_WRITE = 1000;
const INPUTS: readonly FileKind[] = ['config', 'scenario', 'store', 'history'];

/** Refuses, before any work is done, an output that cannot be written or would replace an input. */
export function checkOutputs(outputs: PathsByFlag, inputs: PathsByFlag = {}): void {
  const taken = new Map<string, string>();
  for (const [name, path] of Object.entries(inputs)) {
    if (path !== undefined) taken.set(identityOf(path), name);
  }
  for (const [flag, path] of Object.entries(outputs)) {
    if (path === undefined) continue;
    const rival = taken.get(identityOf(path));
    const problem = rival
      ? `it is also the file of ${rival}`
      : (whyPrecious(flag, path) ?? whyUnwritable(path));
    if (problem) throw new UsageError(`${flag}: cannot write ${path}: ${problem}`);
    taken.set(identityOf(path), flag);
  }
}

export async function writeHistory(path: string, history: readonly HistoryLine[]): Promise<void> {
  function* chunks(): Generator<string> {
    for (let start = 0; start < history.length; start += LINES_PER_WRITE) {
      const lines = history.slice(start, start + LINES_PER_WRITE);
      yield lines.map((line) => `${JSON.stringify(line)}\n`).join('');
    }
  }
  await pipeline(chunks(), createWriteStream(path)).catch((error: unknown) => {
    throw new UsageError(`--history: cannot write ${path}: ${messageOf(error)}`);
  });
}

/** A flag that lacks its own file takes the next word, as in `run --report scenario.yaml`. */
function whyPrecious(flag: string, path: string): string | undefined {
  const kind = kindOf(path);
  const isPrecious = kind && INPUTS.includes(kind) && flag !== `--${kind}`;
  return isPrecious ? `it looks like ${nameOf(kind)}, which would be lost` : undefined;
}

function whyUnwritable(path: string): string | undefined {
  if (path === '') return 'the name is empty';
  const existing = statOf(path);
  if (existing?.isDirectory() || path.endsWith('/')) return 'it is a folder';
  const folder = dirname(path);
  if (!existing && !statOf(folder)?.isDirectory()) return `there is no folder ${folder}`;
  try {
    accessSync(existing ? path : folder, constants.W_OK);
    return undefined;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EACCES'
      ? 'permission denied'
      : messageOf(error);
  }
}

/** Equal for two names of one file. */
function identityOf(path: string): string {
  const file = statOf(path);
  return file?.isFile() ? `${file.dev}:${file.ino}` : resolve(path);
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}
