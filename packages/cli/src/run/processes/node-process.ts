import { CachetreeError, type Config } from '@cachetree/core';
import { ForkedNode } from '../../processes/forked-node.ts';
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
  private readonly forked: ForkedNode<Orders, Word>;
  private readonly ended: Promise<void>;
  private isKilled = false;

  constructor(id: string, surroundings: Surroundings) {
    const { config, seed, plugin, journals, reaper, logsMessages, fail } = surroundings;
    const journal = journals.open();
    let onReady = (): void => undefined;
    const ready = new Promise<void>((resolve) => (onReady = resolve));
    const program = { path: programPath('node-main'), args: [id], execArgv: [] };
    this.forked = new ForkedNode(program, (word) => {
      if (word.type === 'memory') this.residentBytes = word.residentBytes;
      else if (word.type === 'ready') onReady();
      else fail(new CachetreeError(word.code, word.message));
    });
    reaper.watch(this.forked.child);
    this.ended = this.forked.ended.then(({ reason }) => {
      journal.close();
      if (this.isKilled) return;
      fail(new CachetreeError('UNAVAILABLE', `the process of ${id} ended unasked: ${reason}`));
    });
    this.started = Promise.race([ready, this.ended]);
    this.forked.tell({
      config,
      file: config.file,
      seed,
      plugin,
      id,
      journal: journal.path,
      logsMessages,
    });
  }

  signal(signal: 'SIGSTOP' | 'SIGCONT'): void {
    this.forked.child.kill(signal);
  }

  kill(): Promise<void> {
    this.isKilled = true;
    void this.forked.kill();
    return this.ended;
  }
}
