// Keyv's own tests of a store. They replace `Date`, so they have a file to themselves.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import keyvTestSuite, { keyvIteratorTests } from '@keyv/test-suite';
import { Keyv } from 'keyv';
import * as vitest from 'vitest';
import { createCache } from '../src/index.ts';
import { createKeyv, KeyvCachetree } from '../src/keyv.ts';

const { afterAll, describe } = vitest;

const folder = mkdtempSync(join(tmpdir(), 'cachetree-keyv-'));
const shared = { store: `sqlite:${join(folder, 'cache.db')}`, lease: '40s' };
const alone = await createCache({ lease: shared.lease });
const owner = await createCache(shared);
const follower = await createCache({ ...shared, lead: false });

afterAll(async () => {
  for (const cache of [alone, follower, owner]) await cache.close();
  rmSync(folder, { recursive: true, force: true });
});

describe.each([
  ['in one process', alone],
  ['through the owner of a store', follower],
])('%s', (_, cache) => {
  function Created(options) {
    return createKeyv(cache, options);
  }

  describe.each([
    ['new Keyv({ store })', Keyv],
    ['createKeyv', Created],
  ])('%s', (_, Made) => {
    const store = () => new KeyvCachetree(cache);
    describe('calls, values and namespaces', () => keyvTestSuite(vitest, Made, store));
    describe('iterator', () => keyvIteratorTests(vitest, Made, store));
  });
});
