import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { bareSocket, client, eventually, expectEcho, NEW, node, OLD } from './helpers.ts';
import { reach, scratchDir, serve } from './helpers.ts';

/** Passes connections on, and lets `look` see or change what goes each way. */
function relay(address, look) {
  return serve(async (near) => {
    const far = await bareSocket(address);
    near.on('data', (bytes) => far.write((look(bytes, 'up'), bytes)));
    far.on('data', (bytes) => near.write((look(bytes, 'down'), bytes)));
  });
}

test.each([
  [[], true],
  [[OLD], false],
])('with the secrets %j, what travels can be read: %s', async (secrets, isReadable) => {
  const db = await node({ secrets, admit: async () => true });
  const chunks = [];
  const { address } = await relay(db.address, (bytes) => chunks.push(bytes));
  await expectEcho(address, { secrets, ticket: 'my-ticket' });
  const traffic = Buffer.concat(chunks);
  for (const word of ['hello', 'client', 'my-ticket']) {
    expect(traffic.includes(word)).toBe(isReadable);
  }
  expect(traffic.includes(OLD)).toBe(false);
});

test.each([
  [[OLD], [NEW, OLD]],
  [[NEW, OLD], [OLD]],
  [[OLD, NEW], [NEW]],
  [[NEW], [OLD, NEW]],
])('a node with %j is reached with %j', async (own, secrets) => {
  const db = await node({ secrets: own });
  expect((await expectEcho(db.address, { secrets })).troubles).toEqual([]);
});

describe('a mismatch is explained once on each side', () => {
  test.each([
    [[OLD], [NEW], /does not know this secret/, /offered an unknown secret/],
    [[OLD], [], /wants a secret, but this config has none/, /which has no secret/],
    [[], [OLD], /has no secret, but this config has "secret"/, /which has a secret/],
  ])('%j and %j', async (own, secrets, toClient, toNode) => {
    const db = await node({ secrets: own });
    let attempts = 0;
    const locate = async () => (attempts++, { address: db.address, secrets });
    const seen = await client(db.address, { locate });
    await eventually(() => attempts).toBeGreaterThan(3);
    expect(seen.troubles).toEqual([expect.stringMatching(toClient)]);
    expect(seen.endpoint.diagnose('db')).toBe(seen.troubles[0]);
    expect(db.troubles).toEqual([expect.stringMatching(toNode)]);
    expect(db.packets).toEqual([]);
    expect([...seen.troubles, ...db.troubles].join()).not.toMatch(/ooo|nnn/);
  });
});

test('a server that shows a certificate in place of the key is sent nothing', async () => {
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost';
  const cwd = scratchDir();
  execFileSync('openssl', `${request} -keyout key -out cert`.split(' '), { cwd, stdio: 'pipe' });
  const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name)));
  const received = [];
  const server = createServer({ key, cert }, (socket) =>
    socket.on('data', (bytes) => received.push(bytes)).on('error', () => undefined),
  );
  const { address, sockets } = await serve(undefined, server);
  const seen = await client(address, { secrets: [OLD], ticket: 'my-ticket' });
  await eventually(() => seen.troubles).toEqual([expect.stringMatching(/shows a certificate/)]);
  await eventually(() => sockets[0].destroyed).toBe(true);
  expect(received).toEqual([]);
});

test.each(['up', 'down'])('a byte that changes on its way %s ends the connection', async (way) => {
  const db = await node({ secrets: [OLD] });
  let isFaulty = false;
  const { address } = await relay(db.address, (bytes, direction) => {
    if (!isFaulty || direction !== way) return;
    bytes[bytes.length - 1] ^= 1;
    isFaulty = false;
  });
  const seen = await expectEcho(address, { secrets: [OLD] });
  isFaulty = true;
  seen.endpoint.send('db', ['spoilt']);
  // The relay passes no close on, so this is the doing of whoever read the byte.
  await eventually(() => (way === 'up' ? db : seen).disconnected).toHaveLength(1);
  expect(seen.packets).toEqual([['hello']]);
  if (way === 'down') await reach(seen, 'again');
});
