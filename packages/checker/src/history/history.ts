import { countLeading, getOrCreate, groupBy } from '../collections.ts';
import { numbered, type Numbered } from '../findings.ts';
import type {
  CommitLine,
  FaultLine,
  HistoryLine,
  LoadLine,
  OpLine,
  RunLine,
  StateLine,
  TransactionLine,
} from '../lines.ts';
import { isKeyless, isWrite, valueOf } from '../values.ts';
import { Frontier } from './frontier.ts';
import {
  invalidationOf,
  isInvalidation,
  withDeletions,
  type Invalidation,
} from './invalidations.ts';
import { Scopes } from './scopes.ts';
import { Timeline, type Revision } from './timeline.ts';

export type Commit = Numbered<CommitLine>;
export type Load = Numbered<LoadLine>;

export class Call implements Numbered<OpLine> {
  /** For a read: the newest revision that it may have returned, if the history tells. */
  newest: Revision | undefined = undefined;

  constructor(
    readonly line: OpLine,
    readonly number: number,
  ) {}

  get start(): number {
    return this.line.start;
  }

  /** Infinity for a call that was never seen to end. */
  get end(): number {
    return this.line.end ?? Infinity;
  }
}

/** Clock rates differ by up to 1%, so a duration counted elsewhere is off by up to this factor. */
export const DRIFT = 1 / 0.99;

export const NO_COMMITS = 'the history has no commit lines';
export const NO_VERSIONS = 'the history has no commit lines, and too few versions on its op lines';

/** A history, indexed for the checks. */
export class History {
  run: RunLine | undefined;
  readonly calls: Call[] = [];
  /** The reads that were answered. */
  readonly reads: Call[] = [];
  /** Writes, deletes, conditional writes and invalidations, whatever their outcome. */
  readonly writes: Call[] = [];
  readonly loads: Load[] = [];
  readonly transactions: Numbered<TransactionLine>[] = [];
  readonly scopes = new Scopes();
  /** In order of version. */
  readonly commits: Commit[] = [];
  readonly states = new Map<string, Numbered<StateLine>>();
  /** Of any candidate for the database role. */
  readonly databaseFaults: readonly FaultLine[];
  /** Of the database's wall clock. */
  readonly clockSteps: readonly FaultLine[];
  /** When the first call began. */
  readonly start: number;
  readonly commitsById: Map<string | undefined, Commit[]>;
  readonly writesById = new Map<string, Call>();
  /** Whether commits were recorded. If not, revisions are inferred from the versions on calls. */
  readonly hasCommits: boolean;
  readonly revisions: readonly Revision[];
  readonly invalidations: readonly Invalidation[];
  /** They are among the invalidations too. */
  readonly restores: readonly Invalidation[];
  /** There are invalidations, but no commits to tell which keys they deleted. */
  readonly hasUnknownDeletions: boolean;
  private readonly invalidationsByProof: Map<Numbered | undefined, Invalidation>;
  private readonly faults: FaultLine[] = [];
  private readonly visible: Frontier<Revision>;
  private readonly timelines = new Map<string, Timeline>();
  private readonly keysWithHiddenDeletions = new Set<string>();

  constructor(lines: Iterable<HistoryLine>) {
    for (const { line, number } of numbered(lines)) this.add(line, number);
    this.start = this.calls.reduce((time, call) => Math.min(time, call.start), Infinity);
    const candidates = ['db', ...(this.run?.standbys ?? [])];
    this.databaseFaults = this.faults.filter(({ nodes }) =>
      nodes.some((id) => candidates.includes(id)),
    );
    this.clockSteps = this.faults.filter(
      ({ kind, nodes }) => kind === 'clock' && nodes.includes('db'),
    );
    this.commits.sort((a, b) => a.line.version - b.line.version);
    this.commitsById = groupBy(this.commits, (commit) => commit.line.id);
    this.hasCommits = this.commits.length > 0 || this.states.get('db')?.line.position === 0;

    this.hasUnknownDeletions =
      !this.hasCommits && this.writes.some(({ line }) => line.op === 'invalidate');

    const all = this.hasCommits ? this.recordedRevisions() : this.inferredRevisions();
    this.invalidations = all.filter(isInvalidation);
    this.restores = this.invalidations.filter(({ restoredTo }) => restoredTo !== undefined);
    this.invalidationsByProof = new Map(this.invalidations.map((one) => [one.proof, one]));
    this.revisions = this.hasCommits
      ? withDeletions(all)
      : all.filter((one) => !isInvalidation(one));
    for (const [key, revisions] of groupBy(this.revisions, (revision) => revision.key)) {
      this.timelines.set(key, new Timeline(key, revisions));
    }
    this.visible = new Frontier(this.revisions);
    for (const read of this.reads) read.newest = this.newestCandidate(read);
  }

  timeline(key: string): Timeline {
    return getOrCreate(this.timelines, key, () => new Timeline(key, []));
  }

  /** The newest revision of the key that was certainly visible before this time. */
  currentBefore(key: string, time: number): Revision {
    return this.visible.before(key, time) ?? this.timeline(key).origin;
  }

  /** Whether every deletion of the key is among its revisions. */
  knowsDeletions(key: string): boolean {
    if (this.hasCommits) return true;
    if (this.hasUnknownDeletions) return false;
    return this.revisions.length > 0 && !this.keysWithHiddenDeletions.has(key);
  }

  invalidationBy(write: Call): Invalidation | undefined {
    return this.invalidationsByProof.get(this.commitOf(write) ?? write);
  }

  /** The revisions that a read may have returned, oldest first, whenever they were committed. */
  candidates({ line: { key, value, version } }: Call): readonly Revision[] {
    const timeline = this.timeline(key);
    if (value === undefined) return this.knowsDeletions(key) ? timeline.holding(value) : [];
    if (version === undefined) return this.hasCommits ? timeline.holding(value) : [];
    return timeline.showing(version);
  }

  /** The restore that lost the commit with this version, among those below a later position. */
  restoreThatLost(version: number, below = Infinity): Invalidation | undefined {
    return this.restores.find(
      ({ restoredTo = 0, version: own }) => restoredTo < version && version < own && own < below,
    );
  }

  /** A write has more than one only if a restore lost its receipt, or `exactly-once` is broken. */
  commitOf({ line }: Call): Commit | undefined {
    const commits = this.commitsById.get(line.id) ?? [];
    if (commits.length < 2 || this.restores.length === 0) return commits[0];
    return commits.find((commit) => commit.line.version === line.version) ?? commits.at(-1);
  }

  /** The version at which a write took effect, if it did and the history tells. */
  versionOf(write: Call): number | undefined {
    const { outcome, version } = write.line;
    return this.commitOf(write)?.line.version ?? (outcome === 'ok' ? version : undefined);
  }

  private add(line: HistoryLine, number: number): void {
    if (line.type === 'op' || line.type === 'commit') this.scopes.add(line.covers);
    if (line.type === 'transaction') this.scopes.add({ tags: line.tags });

    if (line.type === 'run') this.run = line;
    else if (line.type === 'load') this.loads.push({ line, number });
    else if (line.type === 'transaction') this.transactions.push({ line, number });
    else if (line.type === 'commit') this.commits.push({ line, number });
    else if (line.type === 'state') this.states.set(line.node, { line, number });
    else if (line.type === 'fault') this.faults.push(line);
    else if (line.type === 'op') {
      const call = new Call(line, number);
      this.calls.push(call);
      if (isWrite(line)) {
        this.writes.push(call);
        this.writesById.set(line.id, call);
      } else if (line.op === 'read' && line.outcome === 'ok') this.reads.push(call);
    }
  }

  private newestCandidate(read: Call): Revision | undefined {
    const candidates = this.candidates(read);
    const inTime = countLeading(candidates, (revision) => revision.notBefore <= read.end);
    // If all are from the future, `integrity` says so, and the other checks go by the first.
    return candidates[Math.max(inTime - 1, 0)];
  }

  private recordedRevisions(): Revision[] {
    return this.commits.map((commit) => {
      const { key, version, value, id, at = -Infinity, critical, ttl, covers } = commit.line;
      const writer = id === undefined ? undefined : this.writesById.get(id);
      const revision: Revision = {
        key,
        version,
        value,
        notBefore: at,
        visibleBy: at,
        critical: critical === true || writer?.line.critical === true,
        ttl: ttl ?? writer?.line.ttl,
        scopes: this.scopes.of(commit.line),
        proof: commit,
        writer,
        previous: undefined,
        next: undefined,
      };
      const { restoredTo } = commit.line;
      if (restoredTo !== undefined) return { ...invalidationOf(revision, covers), restoredTo };
      return covers ? invalidationOf(revision, covers) : revision;
    });
  }

  private inferredRevisions(): Revision[] {
    const witnesses = this.reads.filter(({ line }) => line.value !== undefined);
    for (const write of this.writes) {
      const { key, outcome, version, ttl, tags, loaded } = write.line;
      if (outcome === 'failed' || outcome === 'conflict') continue;
      if (outcome === 'ok') witnesses.push(write);
      const unplaced = outcome === 'unknown' || version === undefined;
      const mayVanish = ttl !== undefined || tags?.length || loaded;
      if (mayVanish || (unplaced && valueOf(write.line) === undefined)) {
        this.keysWithHiddenDeletions.add(key);
      }
    }

    const versioned = witnesses.filter(({ line }) => line.version !== undefined);
    const groups = groupBy(versioned, ({ line }) => `${line.version} ${line.key}`);
    return Array.from(groups.values(), (calls) => {
      const first = calls.reduce((a, b) => (b.end < a.end ? b : a));
      const writer = calls.find(({ line }) => line.op !== 'read');
      const revision: Revision = {
        key: first.line.key,
        version: first.line.version ?? 0,
        value: valueOf((writer ?? first).line),
        notBefore: writer?.start ?? -Infinity,
        visibleBy: first.end,
        critical: writer?.line.critical === true,
        ttl: writer?.line.ttl,
        scopes: this.scopes.of((writer ?? first).line),
        proof: first,
        writer,
        previous: undefined,
        next: undefined,
      };
      return writer && isKeyless(writer.line)
        ? invalidationOf(revision, writer.line.covers)
        : revision;
    });
  }
}
