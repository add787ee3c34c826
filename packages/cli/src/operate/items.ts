import { once } from 'node:events';
import { connect } from '@cachetree/core';
import type { Cache, DeleteOptions, Serializer, WriteOptions, WriteResult } from '@cachetree/core';
import { AS_TEXT, printable } from '@cachetree/core/internal';
import type { CommonFlags } from '../files/config.ts';
import { EXIT, UsageError } from '../terminal/exit.ts';
import { printJson } from '../terminal/output.ts';
import { reachTree } from './reach.ts';
import { formatValue, parseValue } from './values.ts';

export interface CallFlags extends CommonFlags {
  readonly via?: string;
  readonly namespace?: readonly string[];
  readonly critical?: boolean;
  readonly timeout?: number;
}

export type WriteFlags = CallFlags & Pick<DeleteOptions, 'onSilence' | 'ifVersion'>;

export interface SetFlags extends WriteFlags {
  readonly parse?: boolean;
  readonly ttl?: number;
  readonly tag?: readonly string[];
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
  return write({ key }, flags, (cache) => cache.set(key, value, optionsOf(flags)));
}

export function del(key: string, flags: WriteFlags): Promise<void> {
  return write({ key }, flags, (cache) => cache.delete(key, optionsOf(flags)));
}

export function invalidate(tags: string[], flags: WriteFlags): Promise<void> {
  return write({ tags }, flags, (cache) => cache.invalidate(tags, optionsOf(flags)));
}

export function clear(flags: WriteFlags): Promise<void> {
  return write({}, flags, (cache) => cache.clear(optionsOf(flags)));
}

/** Prints as it reads, because the keys need not fit in memory. */
export function keys(prefix: string | undefined, flags: CallFlags): Promise<void> {
  return withClient(flags, async (cache) => {
    let isFirst = true;
    for await (const key of cache.keys({ prefix, timeout: flags.timeout })) {
      const text = flags.json ? `${isFirst ? '{"keys":[' : ','}${JSON.stringify(key)}` : key;
      isFirst = false;
      const hasRoom = process.stdout.write(printable(text) + (flags.json ? '' : '\n'));
      if (!hasRoom) await once(process.stdout, 'drain');
    }
    if (flags.json) console.log(isFirst ? '{"keys":[]}' : ']}');
  });
}

function optionsOf({ critical, timeout, onSilence, ifVersion, ttl, tag }: SetFlags): WriteOptions {
  return { critical, timeout, onSilence, ifVersion, ttl, tags: tag };
}

async function write(
  subject: { readonly key?: string; readonly tags?: readonly string[] },
  flags: WriteFlags,
  call: (cache: Cache) => Promise<WriteResult>,
): Promise<void> {
  if (flags.onSilence && !flags.critical) throw new UsageError('--on-silence needs --critical');
  const { version } = await withClient(flags, call);
  if (flags.json) printJson({ ...subject, version });
  else console.log(`OK, version ${version}`);
}

async function withClient<T>(
  flags: CallFlags,
  call: (cache: Cache) => Promise<T>,
  serializer?: Serializer,
): Promise<T> {
  const { config, plugins } = await reachTree(flags);
  const cache = await connect(config, { plugins, via: flags.via, serializer });
  try {
    const names = flags.namespace ?? [];
    return await call(names.reduce((outer, name) => outer.namespace(name), cache));
  } finally {
    await cache.close();
  }
}
