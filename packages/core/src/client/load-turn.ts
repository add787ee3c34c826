import type { Claim } from '../protocol/messages.ts';
import { overrunMsOf, type Load } from './load.ts';
import type { ReadTerms } from './options.ts';
import type { Parts } from './parts.ts';
import type { Tracer } from './trace.ts';

/** One load's dealings with the database role over `exclusive`. If they fail, it simply loads. */
export class LoadTurn {
  private isHeld = false;
  private stopRenewing: (() => void) | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly load: Load,
    private readonly loader: string,
  ) {}

  /**
   * Resolves to whether the loader still has to run. It reads after every answer, as even a turn may
   * have come free only because the last holder has stored its value.
   */
  async take(): Promise<boolean> {
    const { load, parts } = this;
    const { dispatcher, clock } = parts;
    const { deadline } = load.miss;
    try {
      while (!this.isHeld && load.callers > 0 && clock.now() < deadline) {
        this.isHeld = await this.send('ask', deadline - clock.now());
        const terms = this.termsFor(Math.max(0, deadline - clock.now()));
        const found = await dispatcher.read(load.request.key, terms, (reply) => reply);
        if (found.version !== (load.replaces ?? 0)) return false;
        load.position = found.position;
      }
    } catch {
      // No guarantee rests on a turn.
    }
    if (this.isHeld) this.keepUntil(clock.now() + overrunMsOf(load, parts.timing));
    return load.callers > 0;
  }

  end(step: 'pass' | 'waive'): void {
    this.stopRenewing?.();
    if (this.isHeld) this.tell(step);
    this.isHeld = false;
  }

  private keepUntil(overrunAt: number): void {
    const { clock, timing, dispatcher } = this.parts;
    this.stopRenewing = clock.setTimer(() => {
      const isWanted =
        this.load.callers > 0 && !this.load.isSuperseded && dispatcher.state !== 'closed';
      if (!isWanted || clock.now() >= overrunAt) return this.end('pass');
      this.tell('ask');
      this.keepUntil(overrunAt);
    }, timing.renewMs);
  }

  private tell(step: Claim['step']): void {
    this.send(step, this.parts.timing.silenceMs).catch(() => undefined);
  }

  private send(step: Claim['step'], timeoutMs: number): Promise<boolean> {
    const { loader, load, parts } = this;
    const terms = { timeoutMs, isFollowUp: true, isOptional: true };
    return parts.dispatcher.claim(load.request.key, { loader, step }, terms);
  }

  private termsFor(timeoutMs: number): ReadTerms {
    const own = { critical: false, signal: undefined, isFollowUp: true, isOptional: true };
    const { terms } = this.load.request;
    return { ...terms, ...own, timeoutMs, tracer: terms.tracer && forTurn(terms.tracer) };
  }
}

function forTurn(tracer: Tracer): Tracer {
  return () => {
    const onEnd = tracer();
    return (step) => onEnd({ ...step, isForTurn: true });
  };
}
