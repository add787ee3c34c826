import { inspect } from 'node:util';
import { toMilliseconds } from '../config/duration.ts';
import { invalidConfig } from '../config/invalid.ts';
import type { CachetreeError } from '../errors.ts';
import type { Change } from '../protocol/messages.ts';
import { LONGEST_TTL_MS } from '../protocol/timing.ts';
import type { CallOptions, ReadOptions, WriteOptions } from './api.ts';
import { TRACE, type Traced, type Tracer } from './trace.ts';

/** The checked options that every call has. */
export interface Terms {
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
  readonly tracer?: Tracer;
}

export interface ReadTerms extends Terms {
  readonly critical: boolean;
  readonly after: number;
}

/** Any call takes any of these, so that one object can serve both reads and writes. */
const CALL_OPTIONS = ['critical', 'timeout', 'signal', 'after', 'ttl', 'ifVersion', 'onSilence'];

export function termsOf(options: CallOptions & Traced, defaultTimeoutMs: number): Terms {
  checkOptions(options);
  // A misspelt `critical` must not quietly mean a plain call.
  for (const name of Object.keys(options)) {
    if (!CALL_OPTIONS.includes(name))
      throw badOption('options', name, `only ${CALL_OPTIONS.join(', ')}`);
  }
  const { timeout, signal, [TRACE]: tracer } = options;
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    throw badOption('signal', signal, 'an AbortSignal');
  }
  const timeoutMs = timeout === undefined ? defaultTimeoutMs : positiveMs('timeout', timeout);
  return { timeoutMs, signal, tracer };
}

export function readTermsOf(options: ReadOptions, defaultTimeoutMs: number): ReadTerms {
  const { timeoutMs, signal, tracer } = termsOf(options, defaultTimeoutMs);
  return { timeoutMs, signal, tracer, critical: isCritical(options), after: afterOf(options) };
}

export function changeOf(key: string, value: string | null, options: WriteOptions): Change {
  const { onSilence = 'wait', ttl, ifVersion } = options;
  if (onSilence !== 'wait' && onSilence !== 'abort') {
    throw badOption('onSilence', onSilence, "'wait' or 'abort'");
  }
  if (ifVersion !== undefined && !(Number.isSafeInteger(ifVersion) && ifVersion >= 0)) {
    throw badOption('ifVersion', ifVersion, 'a version, or 0 for an absent key');
  }
  const hasTtl = ttl !== undefined && value !== null;
  return {
    key,
    value,
    ttlMs: hasTtl ? Math.min(positiveMs('ttl', ttl), LONGEST_TTL_MS) : 0,
    critical: isCritical(options),
    abortOnSilence: onSilence === 'abort',
    condition: ifVersion === undefined ? 'always' : 'ifVersion',
    conditionVersion: ifVersion ?? 0,
  };
}

/** Other caches take a time to live in this place, and ignoring one would keep the key for ever. */
export function checkOptions(options: unknown): void {
  if (typeof options !== 'object' || !options) throw badOption('options', options, 'an object');
}

export function badOption(name: string, given: unknown, allowed: string): CachetreeError {
  const shown = inspect(given, { depth: 0, maxStringLength: 40, breakLength: Infinity });
  return invalidConfig({}, name, `expected ${allowed}, got ${shown}`);
}

export function durationMs(name: string, duration: unknown): number {
  const milliseconds = toMilliseconds(duration);
  if (milliseconds !== undefined) return milliseconds;
  throw badOption(name, duration, "milliseconds, or a duration such as '250ms' or '2s'");
}

function positiveMs(name: string, duration: unknown): number {
  const milliseconds = durationMs(name, duration);
  if (milliseconds === 0) throw badOption(name, duration, 'a duration above zero');
  return milliseconds;
}

function isCritical({ critical = false }: { readonly critical?: boolean }): boolean {
  if (typeof critical !== 'boolean') throw badOption('critical', critical, 'true or false');
  return critical;
}

function afterOf({ after }: ReadOptions): number {
  if (after === undefined) return 0;
  if (typeof after === 'string' && /^\d{1,15}$/.test(after)) return Number(after);
  throw badOption('after', after, "a string from a client's token()");
}
