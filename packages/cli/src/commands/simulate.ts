import { DEFAULT_OPS, MOST_OPS } from '@cachetree/testkit/internal';
import { Option, type Command } from 'commander';
import { DEFAULT_SEEDS, type SimulateFlags } from '../simulate/flags.ts';
import { addTreeCommand } from './common.ts';
import { wholeNumber } from './flag-values.ts';

const MOST_JOBS = 256;
const LAST_SEED = 2 ** 48;

export function addSimulate(program: Command): void {
  addTreeCommand(
    program,
    'simulate',
    'play many seeded runs with faults in virtual time, and audit each',
    "use this tree and this kind of store (default: each seed's own)",
  )
    .option('--seeds <n>', `how many (default: ${DEFAULT_SEEDS})`, wholeNumber(1, LAST_SEED))
    .option('--from <n>', 'the first seed', wholeNumber(0, LAST_SEED), 1)
    .option('--ops <n>', 'calls in each run', wholeNumber(1, MOST_OPS), DEFAULT_OPS)
    .option('--jobs <n>', 'worker processes (default: one a core)', wholeNumber(1, MOST_JOBS))
    .option('--bail', 'start no more seeds once one has failed')
    .option('--no-shrink', "do not shrink the first failure's faults into a scenario file")
    .option('--history <file>', 'run one seed, and save its history for "cachetree check"')
    .addOption(new Option('--worker').hideHelp())
    .action(async (flags: SimulateFlags) => {
      if (flags.worker) return (await import('../simulate/worker.ts')).work(flags);
      const { runCampaign } = await import('../simulate/campaign.ts');
      process.exitCode = await runCampaign(flags);
    });
}
