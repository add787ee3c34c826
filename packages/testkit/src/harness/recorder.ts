import type { CommitLine, FaultLine, HistoryLine, LoadLine } from '@cachetree/checker';
import type { OpLine, RunLine, StateLine } from '@cachetree/checker';
import type { Cache, Clock, NodeSnapshot } from '@cachetree/core';
import { TRACE } from '@cachetree/core/internal';
import type { Commit, NoticeEvent, Step, Traced } from '@cachetree/core/internal';
import { commitLineOf, coversOf, describeAnswer, describeChange } from './describe.ts';
import { LoadTracker, type LoadCall } from './load-tracker.ts';

/** What the caller knows of a call, and the client's trace does not say. */
export type CallFacts = Pick<
  OpLine,
  'critical' | 'after' | 'timeout' | 'watch' | 'loaderStart' | 'maxStale'
>;

const TICKS_PER_MS = 1e6;

/** Builds a run's history from what clients were told and what the database made visible. */
export class Recorder {
  /** While this is set, each call that starts is one that has to succeed. */
  isCalm = false;
  /** Told of each operation as it ends. */
  onOp: ((line: OpLine, step: Step) => void) | undefined;
  /** An invalidation's scopes, in the history's terms. */
  readonly coversOf = coversOf;
  /** The candidate whose epoch began last. */
  owner = 'db';
  private readonly run: RunLine;
  private readonly lines: HistoryLine[] = [];
  /** Every node that has owned the store, or stood by for it. */
  private readonly candidates = new Set<string>();
  private readonly origin: number;
  private lastTick = -1;
  private readonly clientNames = new Map<string, string>();
  private readonly unnamed: [CommitLine, Commit][] = [];
  private readonly callCounts = new Map<string, number>();
  private readonly openFaults = new Map<string | number, FaultLine>();
  private readonly loads = new LoadTracker(() => this.stamp());
  /** What the owner has asked its store to commit. `undefined` once the store has been replaced. */
  private prepared: readonly Commit[] | undefined = [];
  /** By a former owner, the version of a commit that its successor made visible. It may yet say so. */
  private readonly forestalled = new Map<string, number>();

  constructor(
    private readonly clock: Clock,
    run: { readonly lease: number; readonly slack?: number },
  ) {
    this.origin = clock.now();
    this.run = { type: 'run', format: 2, ...run, complete: 'end' };
  }

  /** A reading of the clock, as the history's time. */
  timeOf(at: number): number {
    return at - this.origin;
  }

  presentBeforehand(key: string, value: unknown, version: number): void {
    this.lines.push({ type: 'commit', version, key, value });
  }

  /** Options to spread into a call, so that each read and write that it makes is recorded. */
  trace(client: string, facts: CallFacts = {}): Traced {
    let syncStart: number | undefined;
    return {
      [TRACE]: () => {
        const start = this.stamp();
        const isCalm = this.isCalm;
        const drainedFrom = syncStart;
        syncStart = undefined;
        return (step) => {
          if (step.query === 'keys') return;
          const line = this.lineOf(client, { ...facts, start }, step);
          if (line.op === 'sync' && line.outcome === 'ok') syncStart = start;
          // The write of a critical `sync` stands for the whole call, which began with the drain.
          if (drainedFrom !== undefined && line.critical && step.change?.scopes?.length === 0) {
            Object.assign(line, { op: 'sync', start: drainedFrom, covers: undefined });
          }
          if (isCalm && !step.isForTurn) line.calm = true;
          this.lines.push(line);
          this.onOp?.(line, step);
        };
      },
    };
  }

  /**
   * Calls `getOrSet` and records the whole call. `options` hold what `trace` gave for `client`.
   * In a namespace, a call that may fall back needs its `storedKey`, as no step may show that.
   */
  async getOrSet<T>(
    client: string,
    cache: Cache,
    key: string,
    loader: (key: string) => T | PromiseLike<T>,
    options: LoadCall<T>['options'],
    storedKey?: string,
  ): Promise<T> {
    const start = this.stamp();
    return this.loads.follow({ client, cache, key, storedKey, loader, options }, (facts) => {
      const id = this.nextCallId(client);
      const line: LoadLine = { type: 'load', id, client, start, end: this.stamp(), ...facts };
      this.lines.push(line);
    });
  }

  /** The store, which had `reached` one position, was put back to another and then jumped. */
  restored(reached: number, jump: Pick<CommitLine, 'version' | 'restoredTo' | 'covers'>): void {
    this.endEpoch(reached, this.owner, undefined);
    this.prepared = undefined;
    this.lines.push({ type: 'commit', key: '', ...jump, at: this.stamp() });
  }

  /** Call it just before an outside transaction commits, and what it returns once that has. */
  transaction(tags: readonly string[]): () => void {
    const start = this.stamp();
    return () => void this.lines.push({ type: 'transaction', tags, start, end: this.stamp() });
  }

  /** `at` is for events that come from another process; by default they are happening now. */
  observe(event: NoticeEvent, at?: number): void {
    switch (event.type) {
      case 'prepare':
        if (event.node === this.owner) this.prepared &&= event.commits;
        return;
      case 'commit': {
        const isKnown = this.forestalled.get(event.node) === event.commits[0]?.version;
        this.forestalled.delete(event.node);
        if (event.node === this.owner) this.prepared &&= [];
        return isKnown ? undefined : this.recordCommits(event.commits, event.node, at);
      }
      case 'epoch':
        this.endEpoch(event.position, event.node, at);
        this.forestalled.delete(event.node);
        this.owner = event.node;
        return void this.candidates.add(event.node);
      case 'standby':
        return void this.candidates.add(event.node);
      case 'crash':
        return this.openFault(event.node, 'crash', [event.node], at);
      case 'recover':
        return this.closeFault(event.node, at);
      case 'fault': {
        const nodes = event.peer === undefined ? [event.node] : [event.peer, event.node];
        return this.openFault(event.id, event.kind, nodes, at);
      }
      case 'clock-step': {
        const { node, byMs: by } = event;
        this.lines.push({
          type: 'fault',
          kind: 'clock',
          nodes: [node],
          at: at ?? this.stamp(),
          by,
        });
        return;
      }
      case 'fault-end':
        return this.closeFault(event.id, at);
    }
  }

  /** Closes the history with what each running node holds. */
  finish(snapshot: Readonly<Record<string, NodeSnapshot>>): HistoryLine[] {
    for (const [line, { client = '', number = 0 }] of this.unnamed) {
      line.id = writeId(this.clientNames.get(client) ?? client, number);
    }
    const standbys = [...this.candidates].filter((node) => node !== 'db');
    const isIdle = (node: string): boolean =>
      node !== this.owner && (node === 'db' || standbys.includes(node));
    const states = Object.entries(snapshot)
      .filter(([node, { up, standby }]) => up && !standby && !isIdle(node))
      .map(([node, { position, items }]): StateLine => {
        return { type: 'state', node: node === this.owner ? 'db' : node, position, entries: items };
      });
    const run = standbys.length > 0 ? { ...this.run, standbys } : this.run;
    return [run, ...this.lines, ...states, { type: 'end' }];
  }

  /** Now. Strictly increasing: in virtual time much happens at one instant, yet in an order. */
  stamp(): number {
    const tick = Math.floor(this.timeOf(this.clock.now()) * 1000) * (TICKS_PER_MS / 1000);
    this.lastTick = Math.max(tick, this.lastTick + 1);
    return this.lastTick / TICKS_PER_MS;
  }

  private lineOf(client: string, facts: CallFacts & { start: number }, step: Step): OpLine {
    const { key, change, query, number, via } = step;
    this.clientNames.set(step.client, client);
    const line: OpLine = {
      type: 'op',
      id: number > 0 ? writeId(client, number) : this.nextCallId(client),
      client,
      op: 'read',
      key,
      ...facts,
      end: this.stamp(),
      outcome: 'ok',
      via,
    };
    if (step.isForTurn) line.critical = undefined;
    if (change) describeChange(line, change);
    describeAnswer(line, step);
    if (query === 'sync') Object.assign(line, { op: 'sync', critical: undefined });
    const loaderStart = this.loads.loaderStartOf(step);
    if (loaderStart !== undefined) line.loaderStart = loaderStart;
    return line;
  }

  private nextCallId(client: string): string {
    const count = (this.callCounts.get(client) ?? 0) + 1;
    this.callCounts.set(client, count);
    return `${client}-r${count}`;
  }

  /** The owner may have stopped between asking the store and telling anyone. The store decides. */
  private endEpoch(position: number, finder: string, at: number | undefined): void {
    const landed = this.prepared?.filter(({ version }) => version <= position) ?? [];
    if (landed[0]) this.forestalled.set(this.owner, landed[0].version);
    this.recordCommits(landed, finder, at);
    this.prepared = [];
  }

  private recordCommits(commits: readonly Commit[], node: string, at: number | undefined): void {
    for (const commit of commits) {
      const line = commitLineOf(commit, at ?? this.stamp());
      if (node !== 'db') line.node = node;
      if (commit.client !== undefined) this.unnamed.push([line, commit]);
      this.lines.push(line);
    }
  }

  private openFault(id: string | number, kind: string, nodes: string[], at?: number): void {
    const line: FaultLine = { type: 'fault', kind, nodes, at: at ?? this.stamp() };
    this.lines.push(line);
    this.openFaults.set(id, line);
  }

  private closeFault(id: string | number, at?: number): void {
    const line = this.openFaults.get(id);
    if (line) line.until = at ?? this.stamp();
    this.openFaults.delete(id);
  }
}

function writeId(client: string, number: number): string {
  return `${client}-w${number}`;
}
