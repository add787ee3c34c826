import { existsSync } from 'node:fs';
import { loadConfig, parseConfig, type Config } from '@cachetree/core';
import { readAs } from './file-kinds.ts';

export const DEFAULT_CONFIG_FILE = 'cachetree.yaml';

export interface CommonFlags {
  readonly config?: string;
  readonly json?: boolean;
  readonly plugin?: readonly string[];
}

export async function configFrom(flags: CommonFlags): Promise<Config> {
  if (flags.config === undefined && !existsSync(DEFAULT_CONFIG_FILE)) return parseConfig({});
  return readAs('config', flags.config ?? DEFAULT_CONFIG_FILE, loadConfig);
}
