/** SQLite's extended result code, such as `SQLITE_IOERR_WRITE`, or the system's, such as `EACCES`. */
export function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code ?? '');
}

/** Whether another connection's lock was in the way, of the call or of what it wraps. */
export function isBusy(error: unknown): boolean {
  return codeOf((error as Error).cause ?? error).startsWith('SQLITE_BUSY');
}
