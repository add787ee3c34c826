import { printable, redactSecrets } from '@cachetree/core/internal';
import { Command, CommanderError } from 'commander';
import manifest from '../package.json' with { type: 'json' };
import { addCheck } from './commands/check.ts';
import { describeStray } from './files/file-kinds.ts';
import { addRun } from './commands/run.ts';
import { addAudit, addStatus } from './commands/inspect.ts';
import { addClear, addDel, addGet, addInvalidate, addKeys, addSet } from './commands/items.ts';
import { addServe, addUp } from './commands/nodes.ts';
import { addInit, addKeygen, addRestore } from './commands/setup.ts';
import { addSimulate } from './commands/simulate.ts';
import { addTrack, addUntrack } from './commands/tables.ts';
import { EXIT, exitCodeOf } from './terminal/exit.ts';

/** In the order in which `--help` lists them. */
const COMMANDS: readonly ((program: Command) => void)[] = [
  // Study and test
  addRun,
  addSimulate,
  addCheck,

  // Operate
  addInit,
  addUp,
  addServe,
  addGet,
  addSet,
  addDel,
  addInvalidate,
  addClear,
  addKeys,
  addTrack,
  addUntrack,
  addStatus,
  addAudit,
  addKeygen,
  addRestore,
];

/** Runs the command line on `args`, and leaves its verdict in `process.exitCode`. */
export async function main(args: readonly string[]): Promise<void> {
  const program = new Command('cachetree')
    .description('A multi-level distributed cache that is never wrongly stale.')
    .version(manifest.version)
    .configureOutput({ outputError: (text, write) => write(withoutSecrets(text, args)) })
    .exitOverride();
  for (const add of COMMANDS) add(program);
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? EXIT.fine : EXIT.badInput;
      if (/excessArguments|unknownCommand/.test(error.code)) explainStrayFile(program);
      return;
    }
    const code = exitCodeOf(error);
    if (code === undefined) throw error;
    process.stderr.write(`error: ${printable((error as Error).message)}\n`);
    process.exitCode = code;
  }
}

/** Commander repeats an argument that it refuses, which may be a store's URL. */
function withoutSecrets(text: string, args: readonly string[]): string {
  return args.reduce((shown, arg) => shown.replaceAll(arg, () => redactSecrets(arg)), text);
}

function explainStrayFile(program: Command): void {
  const command = program.commands.find(({ args }) => args.length > 0) ?? program;
  const stray = command.args
    .slice(command.registeredArguments.length)
    .map(describeStray)
    .find(Boolean);
  if (stray) process.stderr.write(`(${printable(stray)})\n`);
}
