import { invalidConfig, type Config } from '@cachetree/core';
import { redactSecrets, storeKindOf, type MeetingPlugin } from '@cachetree/core/internal';

/** Loads only the store that the config names. */
export async function meetingPluginFor(config: Config): Promise<MeetingPlugin> {
  if (storeKindOf(config) === 'postgres') {
    return (await import('@cachetree/store-postgres/internal')).meetingPostgres();
  }
  if (storeKindOf(config) === 'sqlite') {
    return (await import('@cachetree/store-sqlite/internal')).meetingSqlite();
  }
  const found = JSON.stringify(redactSecrets(config.store));
  throw invalidConfig({}, 'store', `must be sqlite:PATH or postgres://... (found ${found})`);
}
