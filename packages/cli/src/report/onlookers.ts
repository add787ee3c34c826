import type { StageOptions } from '../harness/stage.ts';
import type { RunFlags } from '../run/flags.ts';
import { logEvents } from '../run/message-log.ts';
import { writeHistory } from '../run/output-files.ts';
import type { RunResult } from '../run/result.ts';
import { counted } from '../terminal/numbers.ts';
import { Collector } from './collector.ts';
import type { ReportSource } from './report-data.ts';
import { writeReport } from './write-report.ts';

type Heading = Pick<ReportSource, 'title' | 'problems'>;

export interface Onlookers {
  readonly listen: StageOptions['listen'];
  /** Writes the files that the flags ask for, and then calls `print`. */
  readonly conclude: (result: RunResult, heading: Heading, print: () => void) => Promise<void>;
}

/** Those who want more of a run than its summary: `--log`, `--history` and `--report`. */
export function onlookersOf(flags: RunFlags): Onlookers {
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
