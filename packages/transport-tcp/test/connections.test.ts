import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { frameOf, FrameSplitter } from '../src/frames.ts';
import { client, eventually, expectClosed, expectEcho, greeted, node, OLD } from './helpers.ts';
import { reach, serve } from './helpers.ts';

const MIB = 2 ** 20;

test.each([[[]], [[OLD]]])(
  'each side hears of a close after the last packet (%j)',
  async (secrets) => {
    const db = await node({ secrets });
    const leaving = await expectEcho(db.address, { secrets, name: 'leaving' });
    const staying = await expectEcho(db.address, { secrets });
    leaving.endpoint.send('db', ['goodbye']);
    await leaving.endpoint.close();
    await eventually(() => db.disconnected).toEqual(['leaving']);
    expect(db.packets.at(-1)).toEqual(['goodbye']);

    db.endpoint.send('client', ['farewell']);
    await db.endpoint.close();
    await eventually(() => staying.disconnected).toEqual(['db']);
    expect(staying.packets.at(-1)).toEqual(['farewell']);
    expect(staying.endpoint.diagnose('db')).toMatch(/closed the connection/);
    expect([db.disconnected, leaving.disconnected]).toEqual([['leaving'], []]);
  },
);

test('a connection that a newer one replaced closes unreported', async () => {
  const db = await node();
  const old = await greeted(db.address, 'client');
  const seen = await expectEcho(db.address);
  await expectClosed(old);
  await reach(seen, 'again');
  expect(db.disconnected).toEqual([]);
});

test('a bad frame is dropped, and one that is too large ends the connection', async () => {
  const db = await node();
  const socket = await greeted(db.address);
  socket.write(
    Buffer.concat([frameOf([Buffer.from('junk')], 4), frameOf([Buffer.of(0x91, 7)], 2)]),
  );
  await eventually(() => db).toMatchObject({ packets: [[7]], malformed: 1, disconnected: [] });
  socket.write(Buffer.of(1, 0, 0, 1));
  await eventually(() => db).toMatchObject({ malformed: 2, disconnected: ['bare'] });
});

test('what waits for a peer that does not read is bounded, and holds up nobody', async () => {
  const db = await node();
  const stalled = await greeted(db.address);
  const [packet, count] = [['x'.repeat(4 * MIB)], 48];
  for (let sent = 0; sent < count; sent++) {
    db.endpoint.send('bare', packet);
    await sleep(0);
  }
  await expectEcho(db.address);
  const sizes = [];
  const splitter = new FrameSplitter(16 * MIB, ({ length }) => sizes.push(length));
  stalled.on('data', (chunk) => splitter.push(chunk)).resume();
  await eventually(() => (db.endpoint.send('bare', ['end']), sizes)).toContain(5);
  const arrived = sizes.filter((size) => size > MIB).length;
  expect(arrived).toBeGreaterThan(30);
  expect(arrived).toBeLessThan(count);
});

test('a listener hangs up on a peer that it sends to in vain', async () => {
  const db = await node({ termMs: 100 });
  await greeted(db.address);
  db.endpoint.send('bare', ['anybody?']);
  await eventually(() => db.disconnected).toEqual(['bare']);
});

test('packets wait while a peer is located, one look at a time', async () => {
  const db = await node();
  let [looks, looking, most] = [0, 0, 0];
  async function locate() {
    most = Math.max(most, ++looking);
    await sleep(15);
    looking--;
    if (++looks === 1) throw new Error('the store is down');
    return looks === 2 ? undefined : { address: db.address, secrets: [] };
  }
  await expectEcho(undefined, { locate });
  expect({ looks, most }).toEqual({ looks: 3, most: 1 });
});

test('attempts back off, say why they fail, and end once nothing is sent', async () => {
  const times = [];
  async function locate() {
    times.push(performance.now());
    throw new Error('the store is down');
  }
  const seen = await client(undefined, { locate, termMs: 400 });
  await eventually(() => seen.endpoint.diagnose('db')).toBe('the store is down');
  await eventually(() => performance.now() - times.at(-1)).toBeGreaterThan(300);
  // 15, 30 and then at least 37 ms apart, for 200 ms.
  expect(times.length).toBeLessThanOrEqual(8);
  expect(seen.troubles).toEqual([]);
});

test('a peer that accepts and says nothing is given up, and located anew', async () => {
  const [frozen, db] = [await serve(() => undefined), await node()];
  let { address } = frozen;
  const locate = async () => ({ address, secrets: [] });
  const seen = await client(undefined, { locate, termMs: 1000 });
  await eventually(() => seen.endpoint.diagnose('db')).toMatch(/does not answer/);
  address = db.address;
  await reach(seen, 'again');
});

test.each([[[]], [[OLD]]])('a server of another kind is explained (%j)', async (secrets) => {
  const { address } = await serve((socket) => socket.resume().write('220 mail is ready\r\n'));
  const seen = await client(address, { secrets });
  await eventually(() => seen.troubles).toEqual([expect.stringMatching(/does not speak this/)]);
});

test('a node that is not the one that was meant is sent nothing', async () => {
  const db = await node();
  const seen = await client(db.address, { id: 'l1' });
  await eventually(() => seen.troubles).toEqual([expect.stringMatching(/of "db", not of l1/)]);
  expect(db.packets).toEqual([]);
});
