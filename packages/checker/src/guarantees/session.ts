import { NO_COMMITS, NO_VERSIONS, type Call, type History } from '../history/history.ts';
import type { Scope } from '../history/scopes.ts';
import { isTrueAtOrAfter } from '../history/timeline.ts';
import { countLeading, groupBy } from '../collections.ts';
import type { Findings, Numbered } from '../findings.ts';
import { describeCall, describeRead } from '../text.ts';
import { isWrite } from '../values.ts';
import { winnerOver } from './conditions.ts';
import { checkLoaders } from './loads.ts';
import { checkOneOrder } from './one-order.ts';

/** A position in the order of writes, with the call that binds the client to it. */
interface Mark {
  readonly position: number;
  readonly call?: Call;
  readonly commit?: Numbered | undefined;
}

const START: Mark = { position: 0 };

const higher = (a: Mark, b: Mark): Mark => (b.position > a.position ? b : a);

/** Within one client, the order of the lines settles a tie between an end and a start. */
const endsBefore = (a: Call, b: Call): boolean =>
  a.end < b.start || (a.end === b.start && a.number < b.number);

export function checkSession(history: History, findings: Findings): void {
  if (!history.hasCommits && history.revisions.length === 0) findings.cannotJudge(NO_VERSIONS);
  if (history.hasUnknownDeletions) findings.cannotJudge(NO_COMMITS);
  const loads = groupBy(history.loads, (load) => load.line.client);
  for (const [client, calls] of groupBy(history.calls, (call) => call.line.client)) {
    new Session(history, findings).replay(calls);
    checkLoaders(history, findings, {
      loads: loads.get(client) ?? [],
      invalidations: calls.flatMap(
        (call) => (call.line.outcome === 'ok' && history.invalidationBy(call)) || [],
      ),
      bindsFrom: ({ writer }) => writer?.line.end ?? Infinity,
      named: 'an invalidation by its own client',
    });
  }
  checkOneOrder(history, findings);
}

/** Replays the starts and ends of one client's calls, tracking what it has provably seen. */
class Session {
  private floor = START;
  /** The highest commit among writes that the client has stopped waiting for. */
  private abandoned = START;
  private readonly floorAtStart = new Map<Call, Mark>();
  private readonly lastEmission = new Map<string, Mark>();
  private readonly lastWrite = new Map<string, Mark>();
  private readonly lastWriteInScope = new Map<Scope, Mark>();

  constructor(
    private readonly history: History,
    private readonly findings: Findings,
  ) {}

  replay(calls: Call[]): void {
    const byEnd = calls.filter((call) => call.end < Infinity);
    byEnd.sort((a, b) => a.end - b.end || a.number - b.number);
    calls.sort((a, b) => a.start - b.start || a.number - b.number);
    let ended = 0;
    for (const call of calls) {
      for (let next; (next = byEnd[ended]) && endsBefore(next, call); ended++) this.end(next);
      if (call.line.outcome === 'conflict') this.floorAtStart.set(call, this.abandoned);
      if (isWrite(call.line)) this.startWrite(call);
      else if (call.line.op === 'read' && call.line.outcome === 'ok')
        this.floorAtStart.set(call, this.floor);
    }
    for (const call of byEnd.slice(ended)) this.end(call);
  }

  private end(call: Call): void {
    const { op, outcome, position = 0 } = call.line;
    if (op === 'sync' && outcome === 'ok') this.floor = higher(this.floor, { position, call });
    if (op === 'read') return outcome === 'ok' ? this.endRead(call) : undefined;
    if (outcome === 'ok') this.floor = higher(this.floor, this.markOf(call) ?? START);
    if (outcome === 'unknown') this.abandoned = higher(this.abandoned, this.markOf(call) ?? START);
    if (outcome === 'conflict') this.endConflict(call);
  }

  /** A conflict shows the write that won, and settles the writes that were given up before it. */
  private endConflict(call: Call): void {
    const { version: position, proof: commit } = winnerOver(call, this.history);
    const abandoned = this.floorAtStart.get(call) ?? START;
    // A restore since may have lost the store's word that they were given up.
    const isForgotten = this.history.restores.some(
      ({ version, visibleBy }) => call.start < visibleBy && version < abandoned.position,
    );
    const settled = isForgotten ? START : abandoned;
    this.floorAtStart.delete(call);
    this.floor = higher(this.floor, higher({ position, call, commit }, settled));
  }

  private endRead(read: Call): void {
    const { key, after, watch } = read.line;
    let required = this.floorAtStart.get(read) ?? START;
    this.floorAtStart.delete(read);
    if (!read.newest) return this.unplaced();
    if (after !== undefined) required = higher(required, { position: after, call: read });
    if (watch !== undefined) required = higher(required, this.lastEmission.get(watch) ?? START);

    this.findings.judged++;
    const { newest } = read;
    if (!isTrueAtOrAfter(newest, required.position)) {
      const binding =
        required.call && required.call !== read
          ? `its client had reached position ${required.position} in ${describeCall(required.call.line)}`
          : `its token required position ${required.position}`;
      return this.findings.violation(
        key,
        `${describeRead(read.line)}, which version ${newest.next?.version} replaced, but ${binding}`,
        [read, newest.proof, newest.next?.proof, required.call, required.commit],
      );
    }

    // The earliest revision that fits proves the least about the client, so it raises no false alarm.
    const candidates = this.history.candidates(read);
    const tooOld = countLeading(candidates, (old) => !isTrueAtOrAfter(old, required.position));
    const seen = candidates[tooOld] ?? newest;
    const mark = higher(required, { position: seen.version, call: read, commit: seen.proof });
    this.floor = higher(this.floor, mark);
    if (watch !== undefined) this.lastEmission.set(watch, mark);
  }

  private startWrite(write: Call): void {
    const { key, outcome } = write.line;
    const mark = this.markOf(write);
    if (!mark) return outcome === 'ok' ? this.unplaced() : undefined;
    this.findings.judged++;

    const previous = this.queueUp(write, mark);
    const follows = (earlier: Mark, relation: string): boolean => {
      if (!earlier.call || mark.position > earlier.position) return true;
      // The earlier write came to a store that no longer had this one.
      if (this.history.restoreThatLost(mark.position, earlier.position)) return true;
      this.findings.violation(
        key,
        `${describeCall(write.line)} was committed as version ${mark.position}, not after position ` +
          `${earlier.position} of ${describeCall(earlier.call.line)}, which its client ${relation}`,
        [write, mark.commit, earlier.call, earlier.commit],
      );
      return false;
    };
    if (!follows(this.floor, 'had already seen end')) return;
    if (!follows(this.abandoned, 'had already given up')) return;
    follows(previous, 'had called first');
  }

  /**
   * Notes a write, and gives the highest that its client had called first on the same values. An
   * invalidation is a write of the keys that it deleted, and may not overtake a value that it covers.
   */
  private queueUp(write: Call, mark: Mark): Mark {
    let previous = START;
    const follow = (earlier: Mark = START): void => {
      // Two calls with the same start are in no known order.
      if (earlier.call && earlier.call.start < write.start) previous = higher(previous, earlier);
    };
    // It took its turn with its first commit. If a restore lost that, its retry can come at any time.
    const commit = this.history.commitsById.get(write.line.id)?.[0];
    const turn = commit ? { position: commit.line.version, call: write, commit } : mark;
    const note = (marks: Map<string, Mark>, name: string): void =>
      void marks.set(name, higher(marks.get(name) ?? START, turn));

    const invalidation = this.history.invalidationBy(write);
    for (const key of invalidation?.deletedKeys ?? [write.line.key]) {
      follow(this.lastWrite.get(key));
      note(this.lastWrite, key);
    }
    for (const scope of invalidation?.scopes ?? []) follow(this.lastWriteInScope.get(scope));
    // A load's write starts when its loader ends, which is no order that the caller chose.
    if (write.line.loaded) return previous;
    for (const scope of this.history.scopes.of(write.line)) note(this.lastWriteInScope, scope);
    return previous;
  }

  private markOf(write: Call): Mark | undefined {
    const commit = this.history.commitOf(write);
    const position = commit?.line.version ?? this.history.versionOf(write);
    return position === undefined ? undefined : { position, call: write, commit };
  }

  /** With commits, a call that has no place among them breaks another guarantee instead. */
  private unplaced(): void {
    if (!this.history.hasCommits) this.findings.cannotJudge(NO_VERSIONS);
  }
}
