import { setTimeout as sleep } from 'node:timers/promises';
import { emitWarning, messageOf } from '@cachetree/core/internal';
import { MIB, now } from './common.ts';
import { worstOf, type State } from './marks.ts';

const MAX_BYTES = MIB;
const BYTES_PER_TAG = 128;
const WRITES_AT_ONCE = 64;
const RETRY_MS = 250;
/** Stands for every tag, once there are too many to remember. Next.js has no such tag. */
export const EVERY_TAG = '\0';

interface Owed {
  readonly expire: number;
  readonly goneAt: number;
}

/** Revalidations that the store does not have yet. They hold in this process meanwhile. */
export class Backlog {
  private readonly owed = new Map<string, Owed>();
  private bytes = 0;
  /** The end of the next pass to begin, and so of the first attempt at whatever is added now. */
  private nextPass: Promise<void> | undefined;
  private lastPass: Promise<void> = Promise.resolve();
  private retrying: Promise<void> | undefined;
  private isFailing = false;

  constructor(private readonly store: (tag: string, expire: number) => Promise<unknown>) {}

  /** Resolves after the first attempt to store them. The attempts go on until one succeeds. */
  add(tags: readonly string[], expire: number): Promise<void> {
    for (const tag of tags) this.owe(tag, expire);
    if (this.bytes > MAX_BYTES) {
      this.owed.clear();
      this.bytes = 0;
      this.owe(EVERY_TAG, 0);
    }
    return this.schedule();
  }

  stateOf(tags: readonly string[]): State {
    const owed = [EVERY_TAG, ...tags].flatMap((tag) => this.owed.get(tag) ?? []);
    return worstOf(owed.map(({ goneAt }) => (goneAt > now() ? 'stale' : 'gone')));
  }

  /** One warning for each outage, and one more if the process ends during it. */
  private reportFailure(reason: string): void {
    if (this.isFailing || this.owed.size === 0) return;
    this.isFailing = true;
    process.on('exit', this.reportLoss);
    emitWarning(`${this.describe()} is not stored yet, and is tried until it is: ${reason}`);
  }

  private owe(tag: string, expire: number): void {
    const before = this.owed.get(tag);
    if (!before) this.bytes += sizeOf(tag);
    // Always a new object, by which a pass sees that its write came too early for this call.
    this.owed.set(tag, {
      expire: Math.min(expire, before?.expire ?? Infinity),
      goneAt: Math.min(now() + expire * 1000, before?.goneAt ?? Infinity),
    });
  }

  /** Next.js tells each handler in one turn of the event loop, so those calls share a pass. */
  private schedule(): Promise<void> {
    return (this.nextPass ??= this.lastPass = this.lastPass.then(() => this.pass()));
  }

  private async pass(): Promise<void> {
    this.nextPass = undefined;
    const due = [...this.owed];
    while (due.length > 0) {
      const writes = due.splice(0, WRITES_AT_ONCE).map(async ([tag, owed]) => {
        await this.store(tag, owed.expire);
        if (this.owed.get(tag) === owed && this.owed.delete(tag)) this.bytes -= sizeOf(tag);
      });
      const failure = (await Promise.allSettled(writes)).find((it) => it.status === 'rejected');
      if (!failure) continue;
      this.reportFailure(messageOf(failure.reason));
      return this.retry();
    }
    if (this.owed.size > 0) return;
    this.isFailing = false;
    process.off('exit', this.reportLoss);
  }

  private retry(): void {
    this.retrying ??= sleep(RETRY_MS, undefined, { ref: false }).then(() => {
      this.retrying = undefined;
      void this.schedule();
    });
  }

  /** A process warning would come too late. */
  private readonly reportLoss = (): void =>
    console.error(`cachetree: ${this.describe()} was never stored. Make it again.`);

  private describe(): string {
    if (this.owed.has(EVERY_TAG)) return 'the revalidation of everything';
    const [shown, more] = [[...this.owed.keys()].slice(0, 10), this.owed.size - 10];
    return `the revalidation of ${shown.join(', ')}${more > 0 ? ` and ${more} more tags` : ''}`;
  }
}

function sizeOf(tag: string): number {
  return BYTES_PER_TAG + 2 * tag.length;
}
