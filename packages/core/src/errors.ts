export type ErrorCode =
  /** The call did not succeed in time, and nothing was written. */
  | 'UNAVAILABLE'
  /** The write may have been committed, may be later, or may never be. */
  | 'OUTCOME_UNKNOWN'
  /** A critical write met silence, or the caller's signal fired. Nothing was written. */
  | 'ABORTED'
  /** The write's condition was false. */
  | 'CONFLICT'
  /** A limit was reached. Nothing was written. */
  | 'OVERLOADED'
  | 'INVALID_KEY'
  | 'INVALID_VALUE'
  /** A wrong configuration, or a wrong option to a call. */
  | 'INVALID_CONFIG'
  | 'CLOSED';

// A registered symbol is shared by the ESM and CommonJS copies of this class.
const BRAND = Symbol.for('cachetree.error');

export class CachetreeError extends Error {
  override readonly name = 'CachetreeError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
    Object.defineProperty(this, BRAND, { value: true });
  }

  static override [Symbol.hasInstance](candidate: unknown): candidate is CachetreeError {
    // Subclasses inherit this method, and must not claim each other's errors.
    if (this !== CachetreeError) return super[Symbol.hasInstance](candidate);
    return typeof candidate === 'object' && candidate !== null && BRAND in candidate;
  }
}

export function messageOf(error: unknown): string {
  // Inside a test runner's sandbox, Node.js's own errors are of another `Error`.
  const kind = Object.prototype.toString.call(error);
  if (kind === '[object Error]' || error instanceof Error) return (error as Error).message;
  return typeof error === 'object' && error !== null && !('toString' in error)
    ? kind
    : String(error);
}
