import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { messageOf } from '../errors.ts';
import { invalidConfig } from './invalid.ts';
import { redactSecrets } from './secrets.ts';

type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be';

const SAMPLE_BYTES = 4096;
const NEWLINE = 0x0a;
const READ_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EISDIR: 'is a folder, not a file',
  EACCES: 'permission to read it was denied',
};

/** Reads a file as `decodeText` does. Every failure is an INVALID_CONFIG error that names it. */
export async function readTextFile(path: string): Promise<string> {
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (/^\w\w+:\/\/|^sqlite:/.test(path)) {
      const problem = 'is a URL, where a file is needed; a store is given as "store" or --store';
      throw invalidConfig({ file: redactSecrets(path) }, '', problem);
    }
    const problem = READ_PROBLEMS[error.code ?? ''] ?? `cannot be read: ${messageOf(error)}`;
    throw invalidConfig({ file: path }, '', problem);
  });
  return decodeText(bytes, path);
}

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark. Every line end becomes `\n`. */
export function decodeText(bytes: Uint8Array, file?: string): string {
  const encoding = detectEncoding(bytes);
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return text.replace(/^\uFEFF+/, '').replace(/\r\r?\n|\r/g, '\n');
  } catch (error) {
    if (!(error instanceof TypeError)) throw invalidConfig({ file }, '', messageOf(error));
    const line = encoding === 'utf-8' ? firstInvalidUtf8Line(bytes) : undefined;
    const problem = `is not valid ${encoding.toUpperCase()}; save the file as UTF-8`;
    throw invalidConfig({ file, line }, '', problem);
  }
}

function detectEncoding(bytes: Uint8Array): Encoding {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // In UTF-16 each ASCII character has a zero byte, always on the same side.
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  const zerosAt = (parity: number): number =>
    sample.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  const oddExcess = zerosAt(1) - zerosAt(0);
  if (Math.abs(oddExcess) <= sample.length / 16) return 'utf-8';
  return oddExcess > 0 ? 'utf-16le' : 'utf-16be';
}

function firstInvalidUtf8Line(bytes: Uint8Array): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf(NEWLINE, start);
    if (end === -1 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}
