import { connect } from '@cachetree/core';
import type { Cache, DeleteOptions, Serializer, WriteOptions, WriteResult } from '@cachetree/core';
import { AS_TEXT, printable } from '@cachetree/core/internal';
import type { CommonFlags } from '../files/config.ts';
import { liveConfigFrom } from '../files/live-config.ts';
import { pluginsFor } from '../plugins/plugins.ts';
import { EXIT, UsageError } from '../terminal/exit.ts';
import { printJson } from '../terminal/output.ts';
import { formatValue, parseValue } from './values.ts';

export interface CallFlags extends CommonFlags {
  readonly via?: string;
  readonly critical?: boolean;
  readonly timeout?: number;
}

export type WriteFlags = CallFlags & Pick<DeleteOptions, 'onSilence' | 'ifVersion'>;

export interface SetFlags extends WriteFlags {
  readonly parse?: boolean;
  readonly ttl?: number;
}

/** What an application's own serializer made is shown as it is stored. */
const SHOWN_AS_TEXT: Serializer = { ...AS_TEXT, stringify: String };

export async function get(key: string, flags: CallFlags): Promise<void> {
  const entry = await withClient(
    flags,
    (cache) => cache.getEntry(key, optionsOf(flags)),
    SHOWN_AS_TEXT,
  );
  if (!entry) process.exitCode = EXIT.negative;
  const result = flags.json ? { key, found: entry !== undefined, ...entry } : entry?.value;
  if (result === undefined) console.error(printable(`not found: ${JSON.stringify(key)}`));
  else process.stdout.write(`${formatValue(result, process.stdout.isTTY)}\n`);
}

export function set(key: string, text: string, flags: SetFlags): Promise<void> {
  const value = flags.parse ? parseValue(text) : text;
  return write(key, flags, (cache) => cache.set(key, value, optionsOf(flags)));
}

export function del(key: string, flags: WriteFlags): Promise<void> {
  return write(key, flags, (cache) => cache.delete(key, optionsOf(flags)));
}

function optionsOf({ critical, timeout, onSilence, ifVersion, ttl }: SetFlags): WriteOptions {
  return { critical, timeout, onSilence, ifVersion, ttl };
}

async function write(
  key: string,
  flags: WriteFlags,
  call: (cache: Cache) => Promise<WriteResult>,
): Promise<void> {
  if (flags.onSilence && !flags.critical) throw new UsageError('--on-silence needs --critical');
  const { version } = await withClient(flags, call);
  if (flags.json) printJson({ key, version });
  else console.log(`OK, version ${version}`);
}

async function withClient<T>(
  flags: CallFlags,
  call: (cache: Cache) => Promise<T>,
  serializer?: Serializer,
): Promise<T> {
  const config = await liveConfigFrom(flags);
  const plugins = await pluginsFor(config, flags);
  const cache = await connect(config, { plugins, via: flags.via, serializer });
  try {
    return await call(cache);
  } finally {
    await cache.close();
  }
}
