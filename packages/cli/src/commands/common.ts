import { Option, type Command } from 'commander';
import { DEFAULT_CONFIG_FILE } from '../files/config.ts';
import { repeatable } from './flag-values.ts';

/** Adds a subcommand with the flags that all of them take. */
export function addCommand(
  program: Command,
  usage: string,
  description: string,
  configHelp = `YAML or JSON (default: ${DEFAULT_CONFIG_FILE}, if there is one)`,
): Command {
  return program
    .command(usage)
    .description(description)
    .option('--config <file>', configHelp)
    .option('--json', 'print the result as JSON');
}

/** As `addCommand`, for one that starts or reaches a tree. */
export function addTreeCommand(...parts: Parameters<typeof addCommand>): Command {
  return addCommand(...parts).option(
    '--plugin <module>',
    'load a transport or store from this file or package (repeatable)',
    repeatable,
  );
}

/** For a command that also works on the tree of `createCache({ store })`, which has no file. */
export function withStoreFlag(command: Command): Command {
  const help = 'in place of --config: the store that createCache was given';
  return command.addOption(
    new Option('--store <url>', help).conflicts(['config', 'plugin', 'via']),
  );
}
