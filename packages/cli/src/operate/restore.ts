import { statSync } from 'node:fs';
import { invalidConfig, type Config, type Store, type StorePlugin } from '@cachetree/core';
import { isAlreadyOwned, redactSecrets, storeOf } from '@cachetree/core/internal';
import { storeExists } from '@cachetree/store-postgres/internal';
import { configFrom, type CommonFlags } from '../files/config.ts';
import { BUILT_IN, pluginsFor } from '../plugins/plugins.ts';
import { UsageError } from '../terminal/exit.ts';
import { printJson } from '../terminal/output.ts';

export async function restore(flags: CommonFlags): Promise<void> {
  const config = await configFrom(flags);
  const plugins = await pluginsFor(config, flags, { needsStore: true });
  const plugin = storeOf(config, { plugins });
  if (!plugins.includes(plugin)) {
    const problem = 'a memory store ends with its process, and so has no backup to restore';
    throw invalidConfig(config, 'store', `${problem}; give --config the file of the restored tree`);
  }
  if (await isMissing(config, plugin)) {
    const problem = `there is no store at ${redactSecrets(config.store)}, and none was created`;
    throw invalidConfig(config, 'store', `${problem}; put the backup in place first`);
  }

  const store = await open(config, plugin);
  try {
    if (!store.restore) {
      const problem = `the ${plugin.name} store has no restore(), so it cannot move its versions on`;
      throw invalidConfig(config, 'store', problem);
    }
    if (store.opened.position === 0)
      console.error('note: nothing had ever been written to this store');
    const position = await store.restore();
    if (flags.json) return printJson({ position });
    console.log(`The store has moved on to version ${position}, above any that was given before.`);
    console.log(
      'Every tagged value is invalidated, and every cache will flush. The tree may start.',
    );
  } finally {
    await store.close();
  }
}

/** Opening a store creates it. Somebody else's plugin has no way to say whether it is there. */
async function isMissing(config: Config, plugin: StorePlugin): Promise<boolean> {
  if (!BUILT_IN.includes(plugin)) return false;
  if (plugin.name === 'postgres') return !(await storeExists(config));
  try {
    return statSync(config.store.slice('sqlite:'.length)).size === 0;
  } catch (error) {
    // Opening explains any other trouble.
    return (error as NodeJS.ErrnoException).code === 'ENOENT';
  }
}

function open(config: Config, plugin: StorePlugin): Promise<Store> {
  return plugin.open(config).catch((error: unknown) => {
    if (!isAlreadyOwned(error)) throw error;
    throw new UsageError(
      `a database role owns ${redactSecrets(config.store)}, so nothing was done; ` +
        'stop db and every standby, and run this again',
    );
  });
}
