import { inspect } from 'node:util';
import { toMilliseconds } from '../config/duration.ts';
import { invalidConfig } from '../config/invalid.ts';
import type { CachetreeError } from '../errors.ts';
import { LIMITS } from '../protocol/limits.ts';
import type { Change } from '../protocol/messages.ts';
import { NO_TAGS, type Scope } from '../protocol/scopes.ts';
import { LONGEST_MS } from '../protocol/timing.ts';
import { checkedTags } from '../values/tags.ts';
import type { CallOptions, InvalidateOptions, LoadOptions, Ttl, WriteOptions } from './api.ts';
import { TRACE, type Traced, type Tracer } from './trace.ts';

/** The checked options that every call has. */
export interface Terms {
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
  readonly tracer?: Tracer;
  /** A later step of a call that was under way, which a closing client still takes. */
  readonly isFollowUp?: boolean;
  /** It ends as soon as the client knows that it is cut off. */
  readonly isOptional?: boolean;
  /** What an error calls it, if it is not a read or a write of one key. */
  readonly subject?: string;
}

export interface ReadTerms extends Terms {
  readonly critical: boolean;
  readonly after: number;
  readonly maxStaleMs: number;
  /** False if any live copy that the client's floor allows will do. */
  readonly hasConditions: boolean;
  /** Only `getOrSet` heeds these three. */
  readonly fallback: boolean;
  readonly exclusive: boolean;
  readonly refreshAheadMs: number;
}

/** Any call takes any of these, so that one object can serve both reads and writes. */
export type AnyOptions = LoadOptions<never> & WriteOptions<never>;
const CALL_OPTIONS = [
  'tags ttl critical timeout signal after since ifVersion onSilence',
  'fallback exclusive refreshAhead maxStale',
].flatMap((names) => names.split(' '));

const TTL_FORMS = "a duration above zero, such as '10 min', or null for no expiry";

/** Checks a call's options, and fills in those that it leaves out from the client's defaults. */
export class OptionReader {
  readonly plainRead: ReadTerms;
  private readonly defaults: AnyOptions = {};

  /** Throws if a default is wrong. */
  constructor(
    defaults: AnyOptions,
    private readonly usualTimeoutMs: number,
    private readonly loadTtlMs?: number,
  ) {
    checkOptions(defaults, 'defaults');
    this.plainRead = this.checkedReadTerms(defaults);
    this.blankChange('', defaults);
    this.ttl(defaults);
    this.tags(defaults);
    this.defaults = { ...defaults };
  }

  terms(options: CallOptions & Traced, ownOption?: string): Terms {
    checkOptions(options);
    // A misspelt `critical` must not quietly mean a plain call.
    for (const name of Object.keys(options)) {
      if (!CALL_OPTIONS.includes(name))
        throw badOption('options', name, `only ${CALL_OPTIONS.concat(ownOption ?? []).join(', ')}`);
    }
    const { defaults } = this;
    const { timeout = defaults.timeout, signal = defaults.signal, [TRACE]: tracer } = options;
    if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
      throw badOption('signal', signal, 'an AbortSignal');
    }
    const timeoutMs = timeout === undefined ? this.usualTimeoutMs : timeoutMsOf(timeout);
    return { timeoutMs, signal, tracer };
  }

  readTerms(options: AnyOptions): ReadTerms {
    return saysNothingOfReading(options) ? this.plainRead : this.checkedReadTerms(options);
  }

  private checkedReadTerms(options: AnyOptions): ReadTerms {
    const { timeoutMs, signal, tracer } = this.terms(options);
    const { defaults } = this;
    const { after = defaults.after, maxStale = defaults.maxStale } = options;
    const { fallback = defaults.fallback, exclusive = defaults.exclusive } = options;
    const { refreshAhead = defaults.refreshAhead } = options;
    const terms = {
      timeoutMs,
      signal,
      tracer,
      hasConditions: true,
      critical: this.isCritical(options),
      after: positionOf('after', after),
      maxStaleMs: spanMs('maxStale', maxStale),
      fallback: flag('fallback', fallback),
      exclusive: flag('exclusive', exclusive),
      refreshAheadMs: spanMs('refreshAhead', refreshAhead),
    };
    terms.hasConditions = terms.critical || !!signal || terms.after + terms.refreshAheadMs > 0;
    return terms;
  }

  /** A deletion. With a value and its time to live, it is any other write. */
  blankChange(key: string, options: WriteOptions<never>): Change {
    const { defaults } = this;
    const { onSilence = defaults.onSilence ?? 'wait', ifVersion = defaults.ifVersion } = options;
    const { since = defaults.since } = options;
    if (onSilence !== 'wait' && onSilence !== 'abort') {
      throw badOption('onSilence', onSilence, "'wait' or 'abort'");
    }
    if (ifVersion !== undefined && !(Number.isSafeInteger(ifVersion) && ifVersion >= 0)) {
      throw badOption('ifVersion', ifVersion, 'a version, or 0 for an absent key');
    }
    if (since !== undefined && ifVersion !== undefined) {
      throw invalidConfig({}, 'since', 'cannot be used together with ifVersion');
    }
    const condition = since === undefined ? 'always' : 'unchangedSince';
    return {
      key,
      value: null,
      ttlMs: 0,
      tags: NO_TAGS,
      isLoaded: false,
      scopes: null,
      critical: this.isCritical(options),
      abortOnSilence: onSilence === 'abort',
      condition: ifVersion === undefined ? condition : 'ifVersion',
      conditionVersion: ifVersion ?? positionOf('since', since),
    };
  }

  invalidation(scopes: readonly Scope[], options: InvalidateOptions & AnyOptions): Change {
    // To leave a condition out in silence would invalidate what the caller meant to spare.
    const given = (['ifVersion', 'since'] as const).find((name) => options[name] !== undefined);
    if (given) throw invalidConfig({}, given, 'an invalidation takes no condition');
    return { ...this.blankChange('', options), scopes, condition: 'always', conditionVersion: 0 };
  }

  /** Gives a value's tags. */
  tags({ tags = this.defaults.tags }: WriteOptions<never>): (value: unknown) => readonly string[] {
    const most = LIMITS.tagsPerValue;
    if (typeof tags === 'function') return (value) => checkedTags(tags(value as never), most);
    const checked = tags === undefined ? NO_TAGS : checkedTags(tags, most);
    return () => checked;
  }

  knownTags({ tags = this.defaults.tags }: WriteOptions<never>): readonly string[] | undefined {
    return typeof tags === 'function' ? undefined : (tags ?? NO_TAGS);
  }

  /** Gives a value's time to live in milliseconds, and 0 for none. */
  ttl(
    { ttl = this.defaults.ttl }: WriteOptions<never>,
    isLoad = false,
  ): (value: unknown) => number {
    if (typeof ttl === 'function') return (value) => ttlMsOf(ttl(value as never));
    const ttlMs = ttl === undefined ? (isLoad && this.loadTtlMs) || 0 : ttlMsOf(ttl);
    return () => ttlMs;
  }

  private isCritical({ critical = this.defaults.critical }: InvalidateOptions): boolean {
    return flag('critical', critical);
  }
}

/** True of most calls of `getOrSet`, whose hits then skip the check of each option. */
function saysNothingOfReading(options: AnyOptions & Traced): boolean {
  if (Object.getPrototypeOf(options) !== Object.prototype) return false;
  for (const name in options) if (name !== 'tags' && name !== 'ttl') return false;
  return options[TRACE] === undefined;
}

function flag(name: string, given: unknown = false): boolean {
  if (typeof given === 'boolean') return given;
  throw badOption(name, given, 'true or false');
}

function spanMs(name: string, given: unknown): number {
  if (given === undefined) return 0;
  return given === Infinity ? LONGEST_MS : durationMs(name, given);
}

/** Other caches take a time to live in this place, and ignoring one would keep the key for ever. */
export function checkOptions(options: unknown, name = 'options'): void {
  if (typeof options !== 'object' || !options) throw badOption(name, options, 'an object');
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

function timeoutMsOf(timeout: unknown): number {
  const timeoutMs = timeout === Infinity ? LONGEST_MS : durationMs('timeout', timeout);
  if (timeoutMs > 0) return timeoutMs;
  throw badOption('timeout', timeout, 'a duration above zero, or Infinity for the longest wait');
}

function ttlMsOf(ttl: Ttl): number {
  if (ttl === null || ttl === Infinity) return 0;
  const ttlMs = toMilliseconds(ttl);
  if (ttlMs === undefined) throw badOption('ttl', ttl, TTL_FORMS);
  if (ttlMs > 0) return Math.min(ttlMs, LONGEST_MS);
  // Other caches disagree on what it means, and either guess would do harm.
  const meanings = 'For no expiry, pass null or Infinity. To expire a key at once, delete it';
  throw invalidConfig({}, 'ttl', `0 could mean "never expire" or "expire at once". ${meanings}`);
}

function positionOf(name: string, token: unknown): number {
  if (token === undefined) return 0;
  if (typeof token === 'string' && /^\d{1,15}$/.test(token)) return Number(token);
  throw badOption(name, token, "a string from a client's token()");
}
