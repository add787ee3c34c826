import type { CommitGroup, LogEntry } from '../../ports/store.ts';
import { LIMITS } from '../../protocol/limits.ts';
import type { Scope } from '../../protocol/scopes.ts';
import type { Timeline } from '../link/timeline.ts';
import type { Commit } from '../notice.ts';

/** An entry's body, as JSON. It has no names if they were too many. This is a stored format. */
type Body = [epoch: string, from: number, to: number, keys?: string[], scopes?: Scope[]];
type Logged = NonNullable<CommitGroup['logged']>;

/** Counted for each entry, which bounds how many a takeover has to read. */
const ENTRY_BYTES = 512;
const NOWHERE = -1;

/**
 * The timeline as the store keeps it, so that the next owner can tell a cache what it missed (rule
 * 31). An entry is part of its commit, so it is there even if that was never published.
 */
export class ChangeLog {
  /** The entries that the store holds, oldest first. */
  private readonly kept: { readonly number: number; readonly bytes: number }[] = [];
  private bytes = 0;

  /** Brings the timeline to the store's position, by way of as much of the log as is unbroken. */
  constructor(
    private readonly timeline: Timeline,
    entries: readonly LogEntry[],
    opened: { readonly epoch: string; readonly position: number },
  ) {
    const { epoch, position } = opened;
    timeline.restart(epoch, NOWHERE);
    for (const entry of entries) {
      this.add(entry);
      this.replay(JSON.parse(entry.body) as Body);
    }
    this.replay([epoch, position, position, [], []]);
  }

  /** With no commits, an entry says only that this epoch has begun. */
  entryFor(commits: readonly Commit[]): Logged {
    const { epoch, position } = this.timeline;
    const [keys, scopes] = [new Set<string>(), new Set<Scope>()];
    for (const commit of commits) {
      if (!commit.scopes) keys.add(commit.key);
      else for (const scope of commit.scopes) scopes.add(scope);
    }
    const span: Body = [epoch, position, commits.at(-1)?.version ?? position];
    const named = JSON.stringify([...span, [...keys], [...scopes]]);
    const body = named.length > LIMITS.catchUpBytes ? JSON.stringify(span) : named;
    const number = (this.kept.at(-1)?.number ?? 0) + 1;
    return this.bytes > LIMITS.storedLogBytes
      ? { number, body, keepFrom: this.firstToKeep() ?? number }
      : { number, body };
  }

  /** The store has committed the entry. */
  add({ number, body, keepFrom }: Logged): void {
    const bytes = ENTRY_BYTES + Buffer.byteLength(body);
    this.kept.push({ number, bytes });
    this.bytes += bytes;
    if (keepFrom === undefined) return;
    const dropped = this.kept.findIndex((entry) => entry.number >= keepFrom);
    for (const entry of this.kept.splice(0, dropped)) this.bytes -= entry.bytes;
  }

  private replay([epoch, from, to, keys, scopes = []]: Body): void {
    const { timeline } = this;
    if (!keys) return timeline.restart(epoch, to);
    if (from !== timeline.position) timeline.restart(epoch, from);
    timeline.enter(epoch);
    timeline.jump(keys, scopes, to);
  }

  /** Many go at once, so that few commits pay for it. */
  private firstToKeep(): number | undefined {
    let excessBytes = this.bytes - (15 / 16) * LIMITS.storedLogBytes;
    return this.kept.find(({ bytes }) => (excessBytes -= bytes) + bytes <= 0)?.number;
  }
}
