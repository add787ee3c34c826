import { printable } from '../config/printable.ts';
import { CachetreeError, messageOf } from '../errors.ts';
import { isSilence, nameOf } from './failures.ts';

/** Stands for an error, which would cost a stack trace for each call of an outage. */
export const CUT_OFF = Symbol('cut off');

/** Counts what a client does, and tells of the troubles that no caller gets to see. */
export class Tally {
  hits = 0;
  misses = 0;
  loads = 0;
  fallbacks = 0;
  private readonly told = new Set<string>();

  constructor(
    private readonly warn: (message: string) => void,
    private readonly describeSilence: () => string,
  ) {}

  countRead(isHit: boolean): void {
    if (isHit) this.hits++;
    else this.misses++;
  }

  countFallback(key: string, trouble: unknown): void {
    this.fallbacks++;
    this.warnOnce('getOrSet falls back on its loader', key, trouble);
  }

  warnOnce(what: string, key: string, trouble: unknown): void {
    const isSilent = trouble === CUT_OFF || isSilence(trouble);
    const code = trouble instanceof CachetreeError ? trouble.code : 'other';
    const cause = `${what} ${isSilent ? 'silence' : code}`;
    if (this.told.has(cause)) return;
    this.told.add(cause);
    const why = isSilent ? `no answer from ${this.describeSilence()}` : messageOf(trouble);
    const note = `This is said once for each cause, here for ${nameOf(key)}`;
    this.warn(printable(`${what}: ${why}. ${note}`));
  }
}
