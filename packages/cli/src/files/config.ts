import { existsSync } from 'node:fs';
import { loadConfig, parseConfig, type Config } from '@cachetree/core';
import { redactSecrets } from '@cachetree/core/internal';
import { UsageError } from '../terminal/exit.ts';
import { readAs } from './file-kinds.ts';

export const DEFAULT_CONFIG_FILE = 'cachetree.yaml';

export interface CommonFlags {
  readonly config?: string;
  readonly store?: string;
  readonly json?: boolean;
  readonly plugin?: readonly string[];
}

export async function configFrom(flags: CommonFlags): Promise<Config> {
  if (flags.store !== undefined) return parseConfig({ store: checkedStore(flags.store) });
  if (flags.config === undefined && !existsSync(DEFAULT_CONFIG_FILE)) return parseConfig({});
  return readAs('config', flags.config ?? DEFAULT_CONFIG_FILE, loadConfig);
}

export function checkedStore(store: string): string {
  if (/^(sqlite|postgres(ql)?):/.test(store)) return store;
  const given = store ? `"${redactSecrets(store)}"` : 'empty; is its variable set?';
  throw new UsageError(`--store takes postgres://... or sqlite:PATH, and this is ${given}`);
}
