import { existsSync } from 'node:fs';
import { loadConfig, parseConfig, type Config, type Plugin } from '@cachetree/core';
import { postgres } from '@cachetree/store-postgres';
import { sqlite } from '@cachetree/store-sqlite';
import { memory } from '@cachetree/transport-memory';
import { zmq } from '@cachetree/transport-zmq';
import type { Command } from 'commander';
import { readAs } from './file-kinds.ts';

export const DEFAULT_CONFIG_FILE = 'cachetree.yaml';

export interface CommonFlags {
  readonly config?: string;
  readonly json?: boolean;
}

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

export async function configFrom(flags: CommonFlags): Promise<Config> {
  if (flags.config === undefined && !existsSync(DEFAULT_CONFIG_FILE)) return parseConfig({});
  return readAs('config', flags.config ?? DEFAULT_CONFIG_FILE, loadConfig);
}

/** Each loads its native module or driver only when the config picks it. */
export function allPlugins(): Plugin[] {
  return [memory(), zmq(), sqlite(), postgres()];
}
