import type { Receipt } from '../../ports/store.ts';
import type { Outcome, Write } from '../../protocol/messages.ts';
import type { ChildLink } from '../link/child-link.ts';
import { Numbered } from '../numbered.ts';

export interface Verdict {
  readonly outcome: Exclude<Outcome, 'unknown' | 'unsupported'>;
  /** 0 unless committed. */
  readonly version: number;
}

/** A write that the database has taken in and not yet decided. */
export interface PendingWrite {
  readonly write: Write;
  readonly session: Session;
  /** One for each copy that arrived. */
  readonly askers: { readonly link: ChildLink; readonly id: number; readonly resent: boolean }[];
  readonly cameAt: number;
  /** When it stops waiting for silent caches; `Infinity` if it never does. */
  readonly abortAt: number;
  /** 0 until its fence is up. */
  fence: number;
  isInLane: boolean;
  state: 'fencing' | 'ready' | 'aborting';
}

/** No verdict means that the client has given the write up. */
export type Decision = readonly [PendingWrite, Verdict | undefined];

/**
 * A receipt's body is JSON: `[abandoned numbers, [number, code, number, code, ...]]`. A positive
 * code is the committed version, and the others are below. This is a stored format.
 */
type ReceiptBody = [abandoned: number[], outcomes: number[]];
const CODES = { conflict: -1, aborted: -2, failed: -3, full: -4 } as const;
const BY_CODE = Object.keys(CODES) as (keyof typeof CODES)[];

/**
 * What the database remembers of one client. Every write that the client may still retry is pending
 * or has its verdict here, and none that it has given up is committed (rule 16).
 */
export class Session {
  lastUsedAt = 0;
  readonly pending = new Numbered<PendingWrite>();
  /** By key: a critical write that is waiting, and this client's later writes behind it. */
  readonly lanes = new Map<string, PendingWrite[]>();
  /** How many of its critical invalidations are past the gate, and not yet finished. */
  invalidating = 0;
  private settledBelow = 0;
  private readonly abandoned = new Set<number>();
  private readonly codes = new Map<number, number>();
  /** Numbers whose codes are not yet in the store. */
  private unsaved: number[] = [];

  constructor(readonly client: string) {}

  restore({ settledBelow, body }: Receipt): void {
    const [abandoned, outcomes] = JSON.parse(body) as ReceiptBody;
    for (let index = 0; index < outcomes.length; index += 2) {
      const number = outcomes[index] as number;
      if (number >= this.settledBelow) this.codes.set(number, outcomes[index + 1] as number);
    }
    this.hear({ settledBelow, abandoned });
  }

  /** Takes note of which writes the client has stopped waiting for. */
  hear({ settledBelow, abandoned }: Pick<Write, 'settledBelow' | 'abandoned'>): void {
    for (const number of abandoned) {
      if (number >= this.settledBelow) this.abandoned.add(number);
    }
    if (settledBelow <= this.settledBelow) return;
    forgetRange(this.codes, this.settledBelow, settledBelow);
    forgetRange(this.abandoned, this.settledBelow, settledBelow);
    this.settledBelow = settledBelow;
  }

  hasGivenUp(number: number): boolean {
    return number < this.settledBelow || this.abandoned.has(number);
  }

  verdictOf(number: number): Verdict | undefined {
    const code = this.codes.get(number);
    if (code === undefined) return undefined;
    if (code > 0) return { outcome: 'committed', version: code };
    return { outcome: BY_CODE[-code - 1] ?? 'failed', version: 0 };
  }

  /** A receipt for verdicts that are about to be committed, and for any that the store lacks. */
  receiptFor(verdicts: readonly (readonly [number, Verdict])[]): Receipt {
    const outcomes: number[] = [];
    let highest = 0;
    const add = (number: number, code: number): void => {
      outcomes.push(number, code);
      highest = Math.max(highest, number);
    };
    for (const number of this.unsaved) add(number, CODES.failed);
    for (const [number, verdict] of verdicts) add(number, codeOf(verdict));
    const body: ReceiptBody = [[...this.abandoned], outcomes];
    const { client, settledBelow } = this;
    return { client, highest, settledBelow, body: JSON.stringify(body) };
  }

  /**
   * A failure cannot be stored when it happens, so it goes with the client's next receipt.
   * Otherwise a retry of the failed write could commit after a later one.
   */
  record(number: number, verdict: Verdict): void {
    if (number >= this.settledBelow) this.codes.set(number, codeOf(verdict));
    if (verdict.outcome === 'failed') this.unsaved.push(number);
    else if (this.unsaved.length > 0) this.unsaved = [];
  }

  trim(): void {
    if (this.unsaved.length > 0) this.unsaved = this.unsaved.filter((n) => n >= this.settledBelow);
  }
}

function codeOf({ outcome, version }: Verdict): number {
  return outcome === 'committed' ? version : CODES[outcome];
}

function forgetRange(numbers: Set<number> | Map<number, number>, from: number, to: number): void {
  if (to - from <= numbers.size) {
    for (let number = from; number < to; number++) numbers.delete(number);
  } else {
    for (const number of numbers.keys()) if (number < to) numbers.delete(number);
  }
}
