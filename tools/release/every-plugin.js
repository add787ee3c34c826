// An application that uses each transport and each store. It needs BASE_PORT and STORE_URL.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { parseConfig, startTree } from '@cachetree/core';
import { postgres } from '@cachetree/store-postgres';
import { sqlite } from '@cachetree/store-sqlite';
import { memory } from '@cachetree/transport-memory';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';

async function use(settings) {
  const config = parseConfig({ lease: '10s', basePort: +process.env.BASE_PORT, ...settings });
  const tree = await startTree(config, { plugins: [memory(), zmq(), tcp(), sqlite(), postgres()] });
  const writer = await tree.connect({ via: 'l2-1-1' });
  const reader = await tree.connect({ via: 'l1-2', embed: true });
  const value = {
    name: '茶'.repeat(100),
    at: new Date(),
    stock: new Map([[1n, Uint8Array.of(7)]]),
  };

  await writer.set('tea', value, { ttl: '1h', signal: new AbortController().signal });
  assert.deepEqual(await reader.get('tea', { after: writer.token() }), value);
  assert.equal(await reader.getOrSet(randomUUID(), () => 4), 4);
  await assert.rejects(writer.delete('tea', { ifVersion: 0 }), { code: 'CONFLICT' });
  await tree.close();
}

// No top-level await, which a CommonJS bundle cannot hold.
use({ transport: 'zmq', store: 'sqlite:every-plugin.db' })
  .then(() => use({ transport: 'tcp', secret: randomUUID() }))
  .then(() => use({ transport: 'memory', store: process.env.STORE_URL }))
  .then(() => console.log('done'));
