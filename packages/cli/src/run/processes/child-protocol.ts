import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Config, ErrorCode } from '@cachetree/core';
import type { PluginFlags } from '../../plugins/plugins.ts';

/** Sent to a node's process once. The config may hold a password, so it is not an argument. */
export interface Orders extends PluginFlags {
  readonly config: Config;
  readonly file: string | undefined;
  readonly seed: number;
  readonly id: string;
  readonly journal: string;
  readonly logsMessages: boolean;
}

export type Word =
  | { readonly type: 'ready' }
  | { readonly type: 'refused'; readonly code: ErrorCode; readonly message: string }
  | { readonly type: 'memory'; readonly residentBytes: number };

/** The built file of one of this folder's programs. */
export function programPath(name: 'node-main' | 'reaper-main'): string {
  const manifest = createRequire(import.meta.url).resolve('@cachetree/cli/package.json');
  return join(dirname(manifest), 'dist', 'run', 'processes', `${name}.js`);
}
