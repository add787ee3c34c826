import { connect, type Cache, type ReadOptions } from '@cachetree/core';
import { KEY_AS_STORED, TRACE, type HeldItem, type Traced } from '@cachetree/core/internal';
import type { LiveTree } from '../survey.ts';

/** What the database held for a key at one position, still encoded. */
export interface Truth extends HeldItem {
  readonly position: number;
}

export interface DatabaseReader {
  /** In the order of the keys. */
  read(keys: readonly string[]): Promise<Truth[]>;
  close(): Promise<void>;
}

export async function openDatabaseReader({
  config,
  plugins,
  timeoutMs,
}: LiveTree): Promise<DatabaseReader> {
  // A client that knows of no cache cannot fall back to one, and so changes none.
  const nodes = Object.fromEntries(
    Object.entries(config.nodes).filter(([, { parent }]) => !parent),
  );
  const client = await connect({ ...config, nodes }, { plugins, via: 'db' });
  return {
    read: (keys) => Promise.all(keys.map((key) => readEncoded(client, key, timeoutMs))),
    close: () => client.close(),
  };
}

/** Takes the reply from the trace, which has its position, and a value that cannot be decoded. */
function readEncoded(client: Cache, key: string, timeout: number): Promise<Truth> {
  return new Promise((resolve, reject) => {
    const options: ReadOptions & Traced = {
      timeout,
      [KEY_AS_STORED]: true,
      [TRACE]: () => (step) => {
        if (step.answer.type === 'value') resolve(step.answer);
      },
    };
    client.getEntry(key, options).catch(reject);
  });
}
