import { printable } from '../config/printable.ts';
import { CachetreeError, type ErrorCode } from '../errors.ts';
import type { Change, Written } from '../protocol/messages.ts';
import { NAMESPACE_END, NAMESPACE_START } from '../protocol/scopes.ts';
import type { Failure } from '../roles/call.ts';

const KEY_SHOWN = 80;
const NAMESPACES = new RegExp(`^(${NAMESPACE_START}.+?${NAMESPACE_END})+`);

export const CLOSED: Failure = { type: 'failure', code: 'CLOSED', reason: 'the client is closed' };

const silences = new WeakSet<object>();

/** Whether the error says only that nobody answered. */
export function isSilence(error: unknown): boolean {
  return silences.has(error as object);
}

export function abortedBy(cause: unknown): Failure {
  return { type: 'failure', code: 'ABORTED', reason: "the caller's signal fired", cause };
}

/** What a write's reply means to its caller, if it was not committed. */
export function failureOf({ outcome, reason }: Written, change?: Change): Failure {
  const failure = (code: ErrorCode, why: string): Failure => ({
    type: 'failure',
    code,
    reason: why,
  });
  switch (outcome) {
    case 'conflict':
      return change?.condition === 'unchangedSince'
        ? failure(
            'CONFLICT',
            'the key or a tag has changed since the token, or the token is too old to tell',
          )
        : failure('CONFLICT', 'the key is not at the version required');
    case 'aborted':
      return failure('ABORTED', 'a cache that may hold the key is silent');
    case 'full':
      return change?.scopes
        ? failure('OVERLOADED', 'the store has too many invalidations still to work off')
        : failure(
            'OVERLOADED',
            'the value would not fit maxStoreBytes, even with all others evicted that may be',
          );
    case 'unsupported':
      return failure('INVALID_CONFIG', reason);
    default:
      return failure(
        outcome === 'failed' ? 'UNAVAILABLE' : 'OUTCOME_UNKNOWN',
        `the store refused it: ${reason}`,
      );
  }
}

export function errorOf(action: string, key: string, failure: Failure): CachetreeError {
  return errorAbout(`${action} of ${nameOf(key)}`, failure);
}

/** A key as its caller knows it. */
export function nameOf(key: string): string {
  const prefix = NAMESPACES.exec(key)?.[0] ?? '';
  const names = prefix.slice(1, -1).split(NAMESPACE_END + NAMESPACE_START);
  const place = prefix && ` in namespace ${names.map(quoted).join('/')}`;
  return quoted(key.slice(prefix.length)) + place;
}

export function errorAbout(subject: string, failure: Failure): CachetreeError {
  const { code, reason, cause } = failure;
  const verdict = code === 'OUTCOME_UNKNOWN' ? 'may or may not take effect' : 'failed';
  const message = printable(`${subject} ${verdict}: ${reason}`);
  const error = new CachetreeError(code, message, cause === undefined ? undefined : { cause });
  if (failure.isSilence) silences.add(error);
  return error;
}

export function quoted(name: string): string {
  return JSON.stringify(name.length > KEY_SHOWN ? `${name.slice(0, KEY_SHOWN)}…` : name);
}
