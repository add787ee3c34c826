import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { parseYaml } from '@cachetree/core/config/internal';
import { CONFIG_FIELDS, decodeText, isMapping } from '@cachetree/core/internal';
import { commandLine } from '../terminal/command-line.ts';
import { exitCodeOf, UsageError } from '../terminal/exit.ts';

/** What each kind of file is called, and what takes it. `FILE` stands for its name. */
const KINDS = {
  history: ['a history', 'use: cachetree check FILE'],
  scenario: ['a scenario', 'use: cachetree run FILE'],
  config: ['a configuration', 'give it as --config FILE'],
  trace: ['a trace of keys', 'use: cachetree run --trace FILE'],
  report: ['an HTML page', 'open it in a browser'],
  result: ['the output of --json', '"cachetree run --history" saves a history'],
  store: ['an SQLite file', 'a configuration names it, as "store: sqlite:PATH"'],
  gzip: ['a gzip file', 'unpack it first'],
} as const;

export type FileKind = keyof typeof KINDS;

const SAMPLE_BYTES = 64 * 1024;
const CONFIG_FIELD = new RegExp(`^(${CONFIG_FIELDS.join('|')})\\b`);
const HISTORY_LINE = /^\s*\{.*"type"\s*:\s*"(run|op|commit|state|fault)"/;
const TRACE_LINE = /^(?!\w+=)[\w/]\S*(?<!:)$/;

/** If `read` refuses the file and the file is of another kind, says that instead. */
export async function readAs<T>(
  wanted: FileKind,
  file: string,
  read: (file: string) => T | Promise<T>,
): Promise<T> {
  try {
    return await read(file);
  } catch (error) {
    if (exitCodeOf(error) !== undefined) refuseOtherKinds(wanted, file);
    throw error;
  }
}

export function refuseOtherKinds(wanted: FileKind, file: string): void {
  const kind = kindOf(file);
  if (kind === undefined || kind === wanted) return;
  throw new UsageError(
    `${file} looks like ${nameOf(kind)}, not ${nameOf(wanted)}; ${adviceOn(kind, file)}`,
  );
}

/** For a file where no file belongs. */
export function describeStray(file: string): string | undefined {
  const kind = kindOf(file);
  return kind && `${file} looks like ${nameOf(kind)}; ${adviceOn(kind, file)}`;
}

export function nameOf(kind: FileKind): string {
  return KINDS[kind][0];
}

function adviceOn(kind: FileKind, file: string): string {
  return KINDS[kind][1].replace('FILE', () => commandLine([file]));
}

/** Goes by the start of the file, whatever its name. */
export function kindOf(file: string): FileKind | undefined {
  const bytes = orNothing(() => sampleOf(file));
  if (!bytes) return undefined;
  if (bytes.toString('latin1', 0, 16) === 'SQLite format 3\0') return 'store';
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) return 'gzip';
  // The sample may end inside a character.
  const text = [0, 1, 2, 3].reduce<string | undefined>(
    (decoded, cut) => decoded ?? orNothing(() => decodeText(bytes.subarray(0, bytes.length - cut))),
    undefined,
  );
  return text === undefined ? undefined : kindOfText(text);
}

function kindOfText(text: string): FileKind | undefined {
  if (/^\s*<!doctype html/i.test(text)) return 'report';
  const lines = text
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);
  const document = orNothing(() => parseYaml(text).value);
  const fields = isMapping(document) ? Object.keys(document) : [];
  const has = (...names: string[]): boolean => names.some((name) => fields.includes(name));
  if (has('steps', 'simulation')) return 'scenario';
  if (has('verdict')) return 'result';
  if (HISTORY_LINE.test(lines[0] ?? '')) return 'history';
  if (has(...CONFIG_FIELDS) && !has('tree', 'clients', 'items')) return 'config';
  const isKey = (line: string): boolean => TRACE_LINE.test(line) && !CONFIG_FIELD.test(line);
  return lines.length > 1 && lines.slice(0, -1).every(isKey) ? 'trace' : undefined;
}

/** Nothing for a pipe, which can be read only once. */
function sampleOf(file: string): Buffer | undefined {
  if (!statSync(file).isFile()) return undefined;
  const descriptor = openSync(file, 'r');
  try {
    const buffer = Buffer.alloc(SAMPLE_BYTES);
    return buffer.subarray(0, readSync(descriptor, buffer, 0, SAMPLE_BYTES, 0));
  } finally {
    closeSync(descriptor);
  }
}

function orNothing<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch {
    return undefined;
  }
}
