import { closeSync, openSync, readSync } from 'node:fs';
import { HistoryError } from './history-error.ts';

const CHUNK_BYTES = 64 * 1024;
const MAX_LINE_CHARS = 256 * 1024 * 1024;

/** Yields every line of a UTF-8 or UTF-16 file, blank ones included. */
export function* textLines(file: string): Generator<string, void> {
  let number = 1;
  let partial = '';
  let afterCr = false;
  for (const { text, valid } of decode(chunks(file))) {
    const pieces = (afterCr && text.startsWith('\n') ? text.slice(1) : text).split(/\r\n|\r|\n/);
    afterCr = text.endsWith('\r');
    const unfinished = pieces.pop() ?? '';
    for (const piece of pieces) {
      yield partial + piece;
      partial = '';
      number++;
    }
    partial += unfinished;
    if (!valid) {
      const problem = 'not valid UTF-8 or UTF-16; the file is cut off, or in another encoding';
      throw new HistoryError(file, number, problem);
    }
    if (partial.length > MAX_LINE_CHARS) {
      throw new HistoryError(file, number, `longer than ${MAX_LINE_CHARS} characters`);
    }
  }
  yield partial;
}

/** The text of each chunk. An invalid chunk gives its text up to the first bad byte. */
function* decode(source: Iterable<Buffer>): Generator<{ text: string; valid: boolean }, void> {
  let decoders;
  for (const chunk of source) {
    const encoding = encodingOf(chunk);
    decoders ??= {
      strict: new TextDecoder(encoding, { fatal: true }),
      lenient: new TextDecoder(encoding),
    };
    const options = { stream: chunk.length === CHUNK_BYTES };
    // The strict decoder knows whether there is a bad byte, and only the lenient one shows where.
    let text = decoders.lenient.decode(chunk, options);
    let valid = true;
    try {
      decoders.strict.decode(chunk, options);
    } catch {
      valid = false;
      text = text.split('\uFFFD', 1).join();
    }
    yield { text, valid };
  }
}

/** A history starts with an ASCII character, so a zero byte gives away UTF-16 that has no mark. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** Full chunks, even from a pipe, and then one that is shorter or empty. */
function* chunks(file: string): Generator<Buffer, void> {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, 'r');
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let filled = 0; ;) {
      const count = readSync(descriptor, buffer, filled, CHUNK_BYTES - filled, null);
      if (count === 0) return yield buffer.subarray(0, filled);
      filled = (filled + count) % CHUNK_BYTES;
      if (filled === 0) yield buffer;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'ENOENT' ? 'no such file' : message;
    throw new HistoryError(file, undefined, `cannot be read (${cause})`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
