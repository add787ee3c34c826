import { tracingChannel } from 'node:diagnostics_channel';
import { NAMESPACE_END, NAMESPACE_START } from '../protocol/scopes.ts';
import type { CallTrace } from './api.ts';

const channel = tracingChannel<unknown, CallTrace>('cachetree');
const { start, end, asyncStart, asyncEnd, error } = channel;

/** This is `channel.hasSubscribers`, which Node.js has only from 20.13. */
export function isObserved(): boolean {
  return (
    start.hasSubscribers ||
    end.hasSubscribers ||
    asyncStart.hasSubscribers ||
    asyncEnd.hasSubscribers ||
    error.hasSubscribers
  );
}

/** Runs a call on the channel. A throw becomes a rejection, so that every trace has an `asyncEnd`. */
export function observe<T>(
  trace: CallTrace,
  call: () => T | PromiseLike<T>,
  isHit?: (result: T) => boolean,
): Promise<T> {
  return channel.tracePromise(async () => {
    const result = await call();
    if (isHit) trace.outcome ??= isHit(result) ? 'hit' : 'miss';
    return result;
  }, trace);
}

/** Takes a key apart into the names that its caller gave. */
export function partsOf(key: string): { namespace: string | undefined; key: string } {
  const names: string[] = [];
  // A wrong key is for the call to refuse.
  while (typeof key === 'string' && key.startsWith(NAMESPACE_START)) {
    const nameEnd = key.indexOf(NAMESPACE_END);
    if (nameEnd < 0) break;
    names.push(key.slice(1, nameEnd));
    key = key.slice(nameEnd + 1);
  }
  return { namespace: names.join('/') || undefined, key };
}

/** For a call that names no key, in the namespace whose keys begin with `within`. */
export function observeBulk<T>(
  trace: Pick<CallTrace, 'operation' | 'tags'>,
  within: string,
  call: () => Promise<T>,
): Promise<T> {
  return isObserved() ? observe({ ...trace, namespace: partsOf(within).namespace }, call) : call();
}
