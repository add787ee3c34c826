import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import type { Config } from '@cachetree/core';
import { printable } from '@cachetree/core/internal';
import { writeKeyPair } from '@cachetree/transport-zmq';
import { stringify } from 'yaml';
import { configFrom, type CommonFlags } from '../files/config.ts';
import { printJson } from '../terminal/output.ts';

export interface KeygenFlags extends CommonFlags {
  readonly dir?: string;
}

export async function keygen(names: readonly string[], flags: KeygenFlags): Promise<void> {
  const config = await configFrom(flags);
  const dir = resolve(flags.dir ?? config.keys?.dir ?? 'keys');
  const everyone = [...Object.keys(config.nodes), config.keys?.client ?? 'client'];
  // A public key alone is enough: its secret half may have been moved to its own host.
  const kept = names.length ? [] : everyone.filter((name) => existsSync(join(dir, `${name}.pub`)));
  const wanted = new Set(names.length ? names : everyone);
  for (const name of kept) wanted.delete(name);
  const written = [...wanted];
  for (const name of written) await writeKeyPair(dir, name);

  if (flags.json) return printJson({ dir, written, kept });
  const lines = [
    written.length > 0 &&
      `Wrote NAME.key (secret) and NAME.pub in ${dir} for ${written.join(', ')}.`,
    kept.length > 0 && `Kept the existing keys in ${dir} for ${kept.join(', ')}.`,
    ...(config.keys?.dir === dir ? [] : howToUse(config, dir)),
    "Each process needs its own pair and every node's .pub. A node also needs the .pub of each",
    'client that it admits. Keys are read at start, so restart the nodes that are running.',
  ];
  for (const line of lines) if (line !== false) console.log(printable(line));
}

function howToUse({ file }: Config, dir: string): string[] {
  const setting = stringify({ keys: relative(dirname(file ?? '.'), dir) || '.' }, { lineWidth: 0 });
  return [`To use them, add this to ${file ?? 'the config'}:`, '', `  ${setting.trim()}`, ''];
}
