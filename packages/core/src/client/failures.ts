import { printable } from '../config/printable.ts';
import { CachetreeError } from '../errors.ts';
import type { Written } from '../protocol/messages.ts';
import type { Failure } from '../roles/call.ts';

const KEY_SHOWN = 80;

export const CLOSED: Failure = { type: 'failure', code: 'CLOSED', reason: 'the client is closed' };

export function abortedBy(cause: unknown): Failure {
  return { type: 'failure', code: 'ABORTED', reason: "the caller's signal fired", cause };
}

/** What a write's reply means to its caller, if it was not committed. */
export function failureOf({ outcome, reason }: Written): Failure {
  const refusal = `the store refused it: ${reason}`;
  switch (outcome) {
    case 'conflict':
      return {
        type: 'failure',
        code: 'CONFLICT',
        reason: 'the key is not at the version required',
      };
    case 'aborted':
      return {
        type: 'failure',
        code: 'ABORTED',
        reason: 'a cache that may hold the key is silent',
      };
    case 'failed':
      return { type: 'failure', code: 'UNAVAILABLE', reason: refusal };
    default:
      return { type: 'failure', code: 'OUTCOME_UNKNOWN', reason: refusal };
  }
}

export function errorOf(action: string, key: string, failure: Failure): CachetreeError {
  const { code, reason, cause } = failure;
  const shown = JSON.stringify(key.length > KEY_SHOWN ? `${key.slice(0, KEY_SHOWN)}…` : key);
  const verdict = code === 'OUTCOME_UNKNOWN' ? 'may or may not take effect' : 'failed';
  const message = printable(`${action} of ${shown} ${verdict}: ${reason}`);
  return new CachetreeError(code, message, cause === undefined ? undefined : { cause });
}
