const { CachetreeError, parseConfig, startTree } = require('@cachetree/core');
const { postgres } = require('@cachetree/store-postgres');
const { sqlite } = require('@cachetree/store-sqlite');
const { memory } = require('@cachetree/transport-memory');
const { zmq } = require('@cachetree/transport-zmq');

jest.setTimeout(60_000);

let tree;
afterEach(() => tree?.close());

test.each([
  ['over memory', {}],
  ['over ZeroMQ', { transport: 'zmq', basePort: Number(process.env.BASE_PORT) }],
  ['on SQLite', { store: 'sqlite:data/cachetree.db' }],
  ['on PostgreSQL', { store: process.env.STORE_URL }],
])('a tree %s keeps values and reports errors', async (_, settings) => {
  const config = parseConfig({ lease: '10s', ...settings });
  tree = await startTree(config, { plugins: [memory(), zmq(), sqlite(), postgres()] });
  const writer = await tree.connect({ via: 'l2-1-1' });
  const reader = await tree.connect({ via: 'l1-2', embed: true });

  // Strict equality tells the sandbox's Object, Array and Date from those of Node.js.
  const value = { tags: ['a'], at: new Date(5), stock: new Map([[1, Uint8Array.of(7)]]) };
  await writer.set('tea', value, { signal: new AbortController().signal });
  expect(await reader.get('tea', { after: writer.token() })).toStrictEqual(value);

  // What Node.js makes belongs to the world outside the sandbox.
  await writer.set('clone', structuredClone(value));
  expect(await writer.get('clone')).toStrictEqual(value);

  await expect(writer.set('tea', 1, { ifVersion: 0 })).rejects.toBeInstanceOf(CachetreeError);
});
