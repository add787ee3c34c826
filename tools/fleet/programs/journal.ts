import { openSync, writeFileSync } from 'node:fs';
import { systemClock } from '@cachetree/core';
import { TRACE, type Traced } from '@cachetree/core/internal';
import { Recorder } from '@cachetree/testkit/internal';
import { hostTime, type Entry, type Intent, type Settings } from './words.ts';

/** One process's part of the history. It is written at once, so that a kill loses none of it. */
export class Journal {
  readonly recorder: Recorder;
  private readonly file: number;
  private linesWritten = 0;
  private knowsClient = false;

  constructor(private readonly settings: Settings) {
    this.file = openSync(settings.journal, 'a');
    // A recorder counts from its first reading, and all of them have to count from the same time.
    const clock = { ...systemClock, now: () => settings.origin };
    this.recorder = new Recorder(clock, { lease: 0 });
    clock.now = hostTime;
    this.recorder.onOp = (_, { client }) => {
      if (!this.knowsClient) this.write({ type: 'client', id: client });
      this.knowsClient = true;
      this.writeLines();
    };
  }

  write(entry: Entry): void {
    writeFileSync(this.file, `${JSON.stringify(entry)}\n`);
  }

  writeLines(): void {
    const lines = this.recorder.finish({}).filter((it) => it.type === 'op' || it.type === 'load');
    for (const line of lines.slice(this.linesWritten)) this.write(line);
    this.linesWritten = lines.length;
  }

  /** Options for a call. `takeIntent` is asked before each step, and gives something for a write. */
  trace(critical: boolean, takeIntent: () => Intent | undefined): Traced & { critical: boolean } {
    const traced = this.recorder.trace(this.settings.name, critical ? { critical } : {});
    return {
      critical,
      [TRACE]: () => {
        const record = traced[TRACE]?.();
        const [start, intent] = [this.recorder.stamp(), takeIntent()];
        if (intent) this.write({ type: 'sending', start, intent });
        return (step) => {
          record?.(step);
          if (intent) this.write({ type: 'answered', start });
        };
      },
    };
  }
}
