import { fork, type ChildProcess } from 'node:child_process';
import { CachetreeError, type Config } from '@cachetree/core';
import { programPath, type Orders, type Word } from './child-protocol.ts';
import type { Journals } from './journal.ts';
import type { Reaper } from './reaper.ts';

export interface Surroundings extends Pick<Orders, 'seed' | 'plugin'> {
  readonly config: Config;
  readonly journals: Journals;
  readonly reaper: Reaper;
  readonly logsMessages: boolean;
  /** A node could not start, or has ended without being killed. */
  fail(error: Error): void;
}

/** One life of one node. */
export class NodeProcess {
  /** Resolves once the node serves, or once it is clear that it never will. */
  readonly started: Promise<void>;
  /** As the process last reported it. */
  residentBytes: number | undefined;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private isKilled = false;

  constructor(id: string, surroundings: Surroundings) {
    const { config, seed, plugin, journals, reaper, logsMessages, fail } = surroundings;
    const journal = journals.open();
    // Detached, so that Ctrl-C reaches only the run, which then ends its nodes in good order.
    const child = (this.child = fork(programPath('node-main'), [id], {
      detached: true,
      execArgv: [],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    }));
    reaper.watch(child);
    this.ended = new Promise<unknown>((resolve) => {
      child.on('error', resolve).on('exit', (code, signal) => resolve(signal ?? `code ${code}`));
    }).then((cause) => {
      journal.close();
      if (this.isKilled) return;
      fail(new CachetreeError('UNAVAILABLE', `the process of ${id} ended unasked: ${cause}`));
    });
    const ready = new Promise<void>((resolve) => {
      child.on('message', (word: Word) => {
        if (word.type === 'memory') this.residentBytes = word.residentBytes;
        else if (word.type === 'ready') resolve();
        else fail(new CachetreeError(word.code, word.message));
      });
    });
    this.started = Promise.race([ready, this.ended]);
    const orders: Orders = {
      config,
      file: config.file,
      seed,
      plugin,
      id,
      journal: journal.path,
      logsMessages,
    };
    // If the process is gone before it can be told, its exit says why.
    child.send(orders, () => undefined);
  }

  signal(signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.child.kill(signal);
  }

  kill(): Promise<void> {
    this.isKilled = true;
    this.child.kill('SIGKILL');
    return this.ended;
  }
}
