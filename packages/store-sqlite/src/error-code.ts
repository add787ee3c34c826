/** node:sqlite gives numbers. These are all that the store tells apart. */
const NAMES: Readonly<Record<number, string>> = {
  1: 'SQLITE_ERROR',
  5: 'SQLITE_BUSY',
  8: 'SQLITE_READONLY',
  11: 'SQLITE_CORRUPT',
  13: 'SQLITE_FULL',
  26: 'SQLITE_NOTADB',
  778: 'SQLITE_IOERR_WRITE',
};

/** SQLite's result code, such as `SQLITE_IOERR_WRITE`, or the system's, such as `EACCES`. */
export function codeOf(error: unknown): string {
  const { code = '', errcode = 0 } = (error ?? {}) as { code?: unknown; errcode?: number };
  // The low byte of an extended code is its family.
  return NAMES[errcode] ?? NAMES[errcode & 0xff] ?? String(code);
}

/** Whether another connection's lock was in the way, of the call or of what it wraps. */
export function isBusy(error: unknown): boolean {
  return codeOf((error as Error).cause ?? error).startsWith('SQLITE_BUSY');
}
