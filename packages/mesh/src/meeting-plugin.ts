import { invalidConfig, type Config } from '@cachetree/core';
import { redactSecrets, type MeetingPlugin } from '@cachetree/core/internal';

/** Loads only the store that the config names. */
export async function meetingPluginFor(config: Config): Promise<MeetingPlugin> {
  if (/^postgres(ql)?:/.test(config.store)) {
    return (await import('@cachetree/store-postgres/internal')).meetingPostgres();
  }
  if (config.store.startsWith('sqlite:')) {
    return (await import('@cachetree/store-sqlite/internal')).meetingSqlite();
  }
  const found = JSON.stringify(redactSecrets(config.store));
  throw invalidConfig({}, 'store', `must be sqlite:PATH or postgres://... (found ${found})`);
}
