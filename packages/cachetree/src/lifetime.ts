import { MessageChannel } from 'node:worker_threads';

/** A cache's part in a shared tree, which it gives up when the process has nothing more to do. */
export interface Presence {
  leave(): Promise<void>;
  rejoin(): void;
}

const present = new Set<Lifetime>();

function leaveAll(): void {
  for (const lifetime of present) void lifetime.leave();
}

/**
 * Keeps the process alive while the cache has work under way, and only then: its sockets and timers
 * never do. It leaves rather than closes before an exit, because a process may yet carry on, as a
 * serverless function does.
 */
export class Lifetime {
  /** Not a timer, which a test runner may have faked. */
  private readonly anchor = new MessageChannel().port1;
  private presence: Presence | undefined;
  private state: 'present' | 'leaving' | 'away' = 'present';
  private left: Promise<void> | undefined;
  private isBusy = false;

  constructor() {
    this.setBusy(true);
  }

  setBusy(isBusy: boolean): void {
    this.isBusy = isBusy;
    if (isBusy || this.state === 'leaving') this.anchor.ref();
    else this.anchor.unref();
    if (!isBusy || this.state !== 'away') return;
    this.state = 'present';
    this.presence?.rejoin();
  }

  leaveBeforeExit(presence: Presence): void {
    this.presence = presence;
    if (present.add(this).size === 1) process.on('beforeExit', leaveAll);
  }

  leave(): Promise<void> | undefined {
    if (this.state !== 'present') return undefined;
    this.state = 'leaving';
    this.anchor.ref();
    return (this.left = this.presence?.leave().then(() => {
      this.state = 'away';
      this.setBusy(this.isBusy);
    }));
  }

  /** Nothing is rejoined from now on. */
  async close(last: () => Promise<void>): Promise<void> {
    this.presence = undefined;
    if (present.delete(this) && present.size === 0) process.off('beforeExit', leaveAll);
    await this.left;
    await last();
    this.anchor.close();
  }
}
