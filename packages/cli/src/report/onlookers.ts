import type { StageOptions } from '../harness/stage.ts';
import type { RunFlags } from '../run/flags.ts';
import { logEvents } from '../run/message-log.ts';
import type { RunResult } from '../run/result.ts';
import { counted } from '../terminal/numbers.ts';
import { Collector } from './collector.ts';
import { writeReport } from './write-report.ts';

export interface Onlookers {
  readonly listen: StageOptions['listen'];
  /** Does nothing without `--report`. */
  writeReport(result: RunResult, title: string, problems?: readonly string[]): Promise<void>;
}

/** Those who want a run's every message: `--log` and `--report`. */
export function onlookersOf({ log, report: path }: RunFlags): Onlookers {
  const collector = new Collector();
  return {
    listen(bus, recorder) {
      if (log) logEvents(bus, recorder);
      if (path !== undefined) collector.listen(bus, recorder);
    },
    async writeReport(result, title, problems) {
      if (path === undefined) return;
      const { config, seed, history: lines, report: audit, replay: command } = result;
      const facts = [
        counted(Object.keys(config.nodes).length, 'node'),
        `lease ${config.lease} ms`,
        config.transport === 'memory' ? 'virtual time' : `real time over ${config.transport}`,
        `seed ${seed}`,
      ];
      await writeReport(path, { title, command, facts, lines, audit, problems, config, collector });
    },
  };
}
