import { Collector, counted, type ReportSource } from '@cachetree/report/internal';
import type { StageOptions } from '@cachetree/testkit/internal';
import { writeHistory } from '../files/output-files.ts';
import { writeReport } from '../files/write-report.ts';
import type { RunFlags } from './flags.ts';
import { logEvents } from './message-log.ts';
import type { RunResult } from './result.ts';

type Heading = Pick<ReportSource, 'title' | 'problems'>;

export interface Outputs {
  readonly listen: StageOptions['listen'];
  /** Writes the files that the flags ask for, and then calls `print`. */
  readonly conclude: (result: RunResult, heading: Heading, print: () => void) => Promise<void>;
}

/** What a run gives besides its summary: `--log`, `--history` and `--report`. */
export function outputsOf(flags: RunFlags): Outputs {
  const collector = new Collector();
  return {
    listen(bus, recorder) {
      if (flags.log) logEvents(bus, recorder);
      if (flags.report !== undefined) collector.listen(bus, recorder);
    },
    async conclude(result, heading, print) {
      // Files first, because a closed pipe ends the process. A full disk still leaves the summary.
      try {
        if (flags.history !== undefined) await writeHistory(flags.history, result.history);
        if (flags.report === undefined) return;
        await writeReport(flags.report, { ...heading, ...sourceOf(result), collector });
      } finally {
        print();
      }
    },
  };
}

function sourceOf({
  config,
  seed,
  history,
  report,
  replay,
}: RunResult): Omit<ReportSource, keyof Heading> {
  const facts = [
    counted(Object.keys(config.nodes).length, 'node'),
    `lease ${config.lease} ms`,
    config.transport === 'memory' ? 'virtual time' : `real time over ${config.transport}`,
    `seed ${seed}`,
  ];
  return { command: replay, facts, lines: history, audit: report, config };
}
