/** SQLite's extended result code, such as `SQLITE_IOERR_WRITE`, or the system's, such as `EACCES`. */
export function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code ?? '');
}
