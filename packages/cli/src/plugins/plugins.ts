import type { Config, Plugin } from '@cachetree/core';
import { messageOf, storeOf, transportOf } from '@cachetree/core/internal';
import { postgres } from '@cachetree/store-postgres';
import { sqlite } from '@cachetree/store-sqlite';
import { memory } from '@cachetree/transport-memory';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';
import { UsageError } from '../terminal/exit.ts';
import { pluginsIn } from './plugin-module.ts';

export interface PluginFlags {
  readonly plugin?: readonly string[];
}

/** Each loads its native module or driver only when the config picks it. */
export const BUILT_IN: readonly Plugin[] = [memory(), zmq(), tcp(), sqlite(), postgres()];

/** Those of `--plugin`, then the built-in ones. Only who runs a candidate needs the config's store. */
export async function pluginsFor(
  config: Config,
  flags: PluginFlags,
  { needsStore = false } = {},
): Promise<Plugin[]> {
  const given: Plugin[] = [];
  function lack(): string | undefined {
    const plugins = [...given, ...BUILT_IN];
    try {
      transportOf(config, { plugins });
      if (needsStore) storeOf(config, { plugins });
      return undefined;
    } catch (error) {
      return messageOf(error);
    }
  }
  const modules = (flags.plugin ?? []).map(pluginsIn);
  for (const module of modules) given.push(...((await module.next()).value ?? []));
  // An exported function may do anything, so no more are called than the config needs.
  let failure: unknown;
  for (const module of modules) {
    try {
      for (let next; lack() && !(next = await module.next()).done;) given.push(...next.value);
    } catch (error) {
      failure ??= error;
    }
  }
  const problem = lack();
  if (problem) {
    const also = failure ? ` (${messageOf(failure)})` : '';
    throw new UsageError(`${problem}; load another with --plugin MODULE${also}`);
  }
  return [...given, ...BUILT_IN];
}

/** The flags again, for a child process or a command to repeat. */
export function pluginWords({ plugin = [] }: PluginFlags): string[] {
  return plugin.flatMap((specifier) => ['--plugin', specifier]);
}
