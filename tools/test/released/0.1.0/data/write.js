// Fills an empty store: node write.js STORE
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { ITEMS, LONG_TTL, MINUTE, treeAt, VERSIONS, WRITTEN_AT } from './contents.js';

const store = process.argv[2];

// Long enough before the rest for its deletion to be forgotten, which moves the store's horizon.
const earlier = await treeAt(store, WRITTEN_AT - 10 * MINUTE);
const first = await earlier.tree.connect();
for (const [key, value] of ITEMS) await first.set(key, value);
await first.set('forgotten', 'gone');
await first.delete('forgotten');
await earlier.tree.close();

const { tree, sendTheWrite } = await treeAt(store, WRITTEN_AT);
const cache = await tree.connect();
await cache.set('lasting', 'still here', { ttl: LONG_TTL });
await cache.set('brief', 'gone', { ttl: '10s' });
await cache.set('deleted', 'gone');
await cache.delete('deleted');
await sendTheWrite();
assert.equal((await cache.set('retried', 'second')).version, VERSIONS.last);
await sleep(1000);
await tree.close();
