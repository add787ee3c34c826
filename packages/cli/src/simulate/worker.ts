import type { HistoryLine } from '@cachetree/checker';
import { messageOf } from '@cachetree/core/internal';
import { scriptOf, simulate, type Outcome, type Trial } from '@cachetree/testkit/internal';
import type { PluginFlags } from '../plugins/plugins.ts';
import { backendsFor } from '../plugins/scratch.ts';
import { exitCodeOf, UsageError, type ExitCode } from '../terminal/exit.ts';

export interface Job {
  readonly trial: Trial;
  readonly wantsHistory: boolean;
}

export interface Done {
  readonly outcome: Outcome;
  readonly history?: readonly HistoryLine[];
}

/** A refusal says that no seed can run, as when the scratch store cannot be made. */
export type Reply = Done | { readonly refusal: string; readonly exitCode: ExitCode };

/** Plays the jobs that the parent sends, one at a time, until the parent goes. */
export function work(flags: PluginFlags): void {
  if (!process.send)
    throw new UsageError('--worker is only for the processes that simulate starts');
  process.on('message', (job: Job) => {
    void answer(job, flags).then((reply) => process.send?.(reply, undefined, {}, () => undefined));
  });
  process.send('ready');
}

async function answer({ trial, wantsHistory }: Job, flags: PluginFlags): Promise<Reply> {
  try {
    const script = scriptOf(trial);
    const backends = await backendsFor(script.world.config, flags);
    const { outcome, history } = await simulate(script, { backends });
    return { outcome, history: wantsHistory ? history : undefined };
  } catch (error) {
    const exitCode = exitCodeOf(error);
    if (exitCode === undefined) throw error;
    return { refusal: messageOf(error), exitCode };
  }
}
