import { Option, type Command } from 'commander';
import { DEFAULT_CLIENTS, DEFAULT_OPS, type RunFlags } from '../run/flags.ts';
import { UsageError } from '../terminal/exit.ts';
import { addTreeCommand } from './common.ts';
import { wholeNumber } from './flag-values.ts';

/** The whole history stays in memory for the audit, at about 800 MB for a million calls. */
const MOST_OPS = 2_000_000;
/** Each has sockets of its own, and a process may open only so many. */
const MOST_CLIENTS = 256;

export function addRun(program: Command): void {
  addTreeCommand(program, 'run', 'start a tree, drive it, let it settle, and audit it')
    .argument('[scenario]', 'a YAML file of steps to play, instead of random calls')
    .option('--transport <name>', "memory, zmq, tcp or a plugin's, whatever the config says")
    .option('--seed <n>', 'decides the calls and the faults (default: random)', wholeNumber(0))
    .option(
      '--ops <n>',
      `calls in all (default: ${DEFAULT_OPS}, or the whole trace)`,
      wholeNumber(1, MOST_OPS),
    )
    .option(
      '--clients <n>',
      `each makes one call at a time (default: ${DEFAULT_CLIENTS})`,
      wholeNumber(1, MOST_CLIENTS),
    )
    .addOption(
      new Option('--faults <mode>', 'what goes wrong; by default, nothing').choices([
        'none',
        'crashes',
        'all',
      ]),
    )
    .option('--trace <file>', 'read these keys, one a line, instead of making random calls')
    .option('--processes', 'give each node a process, and use signals as faults')
    .option('--log', 'print each message to standard error')
    .option('--history <file>', 'save the history, for "cachetree check"')
    .option('--report <file>', 'draw the run as one HTML page')
    .action(async (scenario: string | undefined, flags: RunFlags) => {
      if (scenario !== undefined) {
        const { runScenario } = await import('../run/run-scenario.ts');
        process.exitCode = await runScenario(scenario, flags);
        return;
      }
      if (flags.processes && flags.transport === 'memory') {
        throw new UsageError(
          '--processes needs --transport zmq or tcp: memory reaches no other process',
        );
      }
      const { run } = await import('../run/run.ts');
      process.exitCode = await run(flags);
    });
}
