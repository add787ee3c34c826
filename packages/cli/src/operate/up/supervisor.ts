import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Config } from '@cachetree/core';
import { nodesAt } from '@cachetree/core/internal';
import { filter, firstValueFrom, startWith, Subject } from 'rxjs';
import { EXIT, UsageError } from '../../terminal/exit.ts';
import type { Log } from '../node/log.ts';
import { stopPatienceMs } from '../node/stopping.ts';
import { ServeProcess } from './serve-process.ts';

const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 5000;
/** A node that ran for this long was not failing in a loop, so its backoff starts afresh. */
const STEADY_MS = 10_000;

/** Keeps a process running for each node. */
export class Supervisor {
  private readonly running = new Map<string, ServeProcess>();
  private readonly placements$ = new Subject<void>();
  private readonly stopping = new AbortController();

  constructor(
    private readonly config: Config,
    private readonly serveFlags: readonly string[],
    private readonly log: Log,
  ) {
    setMaxListeners(Infinity, this.stopping.signal);
  }

  /**
   * Restarts the node until `stop`. Rejects if its settings are refused before it has ever worked.
   * Later, the same refusal may pass (a dead owner's lock does), and the other nodes still serve.
   */
  async keepRunning(id: string): Promise<void> {
    const { signal } = this.stopping;
    let hasWorked = false;
    let delayMs = FIRST_BACKOFF_MS;
    while (!signal.aborted) {
      const startedAt = performance.now();
      const { code, reason } = await this.runOnce(id, () => (hasWorked = true));
      if (signal.aborted) return;
      if (code === EXIT.badInput && !hasWorked)
        throw new UsageError(`${id} cannot start: ${reason}`);
      if (performance.now() - startedAt > STEADY_MS) delayMs = FIRST_BACKOFF_MS;
      this.log.write('warn', 'a node ended, and will restart', { node: id, reason, delayMs });
      await sleep(delayMs, undefined, { signal }).catch(() => undefined);
      delayMs = Math.min(delayMs * 2, LONGEST_BACKOFF_MS);
    }
  }

  outOfPlace(ids: readonly string[]): string[] {
    return ids.filter((id) => !this.running.get(id)?.isInPlace);
  }

  /** Resolves when these nodes are all in place at once. */
  inPlace(ids: readonly string[]): Promise<unknown> {
    const allInPlace = (): boolean => this.outOfPlace(ids).length === 0;
    return firstValueFrom(this.placements$.pipe(startWith(undefined), filter(allInPlace)));
  }

  pids(): Record<string, number | undefined> {
    return Object.fromEntries([...this.running].map(([id, { pid }]) => [id, pid]));
  }

  /**
   * Leaves first, so that each node still has a parent to finish its work and take its lease. The
   * owner goes last, so that no standby takes over.
   */
  async stop(): Promise<void> {
    this.stopping.abort();
    const patienceMs = stopPatienceMs(this.config);
    const stop = (processes: ServeProcess[]): Promise<unknown> =>
      Promise.all(processes.map((node) => node.forked.stop(patienceMs)));
    for (const level of ['l2', 'l1', 'db'] as const) {
      const processes = nodesAt(this.config, level).flatMap((id) => this.running.get(id) ?? []);
      await stop(processes.filter(({ isOwner }) => !isOwner));
    }
    await stop([...this.running.values()]);
  }

  private runOnce(id: string, onWorking: () => void): ServeProcess['ended'] {
    const node = new ServeProcess([id, ...this.serveFlags], () => {
      onWorking();
      this.placements$.next();
    });
    this.running.set(id, node);
    const siblings = [...this.running.values()].flatMap(({ pid }) => pid ?? []);
    for (const sibling of this.running.values()) sibling.forked.tell({ siblings });
    return node.ended.finally(() => this.running.delete(id));
  }
}
