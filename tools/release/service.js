// A service with one dependency. It needs DATABASE_URL, and never closes a cache.
import assert from 'node:assert/strict';
import { CachetreeError, createCache } from 'cachetree';

const patiently = { timeout: '1 min' };

async function serve() {
  const local = await createCache();
  assert.equal(await local.getOrSet('price', () => 4), 4);
  assert.equal(await local.get('price'), 4);

  // One of these two owns the store, and the other reaches it through a socket.
  const cache = await createCache({ store: process.env.DATABASE_URL });
  const other = await createCache({ store: process.env.DATABASE_URL });
  await cache.set('greeting', 'hello', patiently);
  assert.equal(await other.get('greeting', { after: cache.token(), ...patiently }), 'hello');
  await assert.rejects(other.set('greeting', 'bye', { ifVersion: 0, ...patiently }), (error) => {
    return error instanceof CachetreeError && error.code === 'CONFLICT';
  });
}

// No top-level await, which a CommonJS bundle cannot hold.
serve().then(() => console.log('done'));
