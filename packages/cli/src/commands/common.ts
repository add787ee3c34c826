import type { Command } from 'commander';
import { DEFAULT_CONFIG_FILE } from '../files/config.ts';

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
