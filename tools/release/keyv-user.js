// An application that uses cachetree/keyv. It must pass with Keyv 5 and with Keyv 6.
import assert from 'node:assert/strict';
import { createCache } from 'cachetree';
import { createKeyv, KeyvCachetree } from 'cachetree/keyv';
import { Keyv } from 'keyv';

const HOUR = 3_600_000;
const critical = true;
const realNow = Date.now;

async function entriesOf(keyv) {
  const entries = {};
  for await (const [key, value] of keyv.iterator()) entries[key] = value;
  return entries;
}

/** `make(cache, namespace)` gives a Keyv. */
async function share(caches, make) {
  const [a, b] = caches.map((cache) => make(cache, 'shop'));
  const other = make(caches[0], 'other');
  assert.ok(a instanceof Keyv);
  assert.equal(await b.get('k'), undefined);
  assert.equal(await a.set('k', { n: 1 }), true);
  await other.set('k', 'kept');
  assert.deepEqual(await b.get('k'), { n: 1 });
  assert.deepEqual([await b.delete('k'), await a.delete('k')], [true, false]);

  const entries = [
    { key: 'brief', value: 1, ttl: HOUR },
    { key: 'lasting', value: 2 },
  ];
  assert.deepEqual(await a.setMany(entries), [true, true]);
  assert.deepEqual(await b.hasMany(['brief', 'k']), [true, false]);
  Date.now = () => realNow() + 2 * HOUR;
  assert.deepEqual(await b.getMany(['brief', 'lasting']), [undefined, 2]);
  Date.now = realNow;
  // The reader whose clock was ahead has deleted nothing.
  assert.deepEqual(await entriesOf(b), { brief: 1, lasting: 2 });

  await a.clear();
  assert.deepEqual([await b.get('lasting'), await entriesOf(other)], [undefined, { k: 'kept' }]);
}

async function expireWhileDecoding(cache) {
  const writer = createKeyv(cache);
  const parse = async (text) => {
    await writer.set('k', 'new');
    return { ...JSON.parse(text), expires: 1 };
  };
  const reader = createKeyv(cache, { deserialize: parse, serialization: { parse } });
  await writer.set('k', 'old');
  assert.equal(await reader.get('k'), undefined);
  assert.deepEqual(await reader.getMany(['k']), [undefined]);
  assert.deepEqual(await entriesOf(reader), {});
  assert.equal(await writer.get('k'), 'new');
}

async function main() {
  const options = { store: process.env.DATABASE_URL, lease: '40s' };
  const caches = [await createCache(options), await createCache({ ...options, lead: false })];
  await share(caches, (cache, namespace) => createKeyv(cache, { namespace, critical }));
  await share(caches, (cache, namespace) => {
    return new Keyv({ store: new KeyvCachetree(cache, { critical }), namespace });
  });
  await expireWhileDecoding(caches[1]);

  for (const cache of caches.reverse()) await cache.close();
  await assert.rejects(createKeyv(caches[0]).delete('k'), { code: 'CLOSED' });
  console.log('done');
}

main();
