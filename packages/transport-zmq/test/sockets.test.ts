import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeFrame, encodePacket, Outbox, timingFor } from '@cachetree/core/sockets/internal';
import { expect, onTestFinished, test } from 'vitest';
import { Dealer, Router } from 'zeromq';
import { framesOf } from '../src/frames.ts';
import { commonOptions } from '../src/sockets.ts';
import { eventually, expectEcho, oneNode, open } from './helpers.ts';

const MIB = 1024 * 1024;

function bare(Socket, options) {
  const socket = new Socket({ linger: 0, ...options });
  onTestFinished(() => socket.close());
  return socket;
}

function bareClient(config, options) {
  const dealer = bare(Dealer, options);
  dealer.connect(config.nodes.db.address);
  return dealer;
}

test('a node drops and reports malformed messages, and lives on', async () => {
  const config = await oneNode();
  const { seen } = await open(config, 'db');
  const valid = encodePacket(['valid']);
  const named = bareClient(config, { routingId: 'named' });
  for (const message of ['', 'text', [valid, valid], valid.subarray(0, 3), valid]) {
    await named.send(message);
  }
  await bareClient(config).send(valid);
  await eventually(() => seen).toEqual({ packets: [['valid']], malformed: 5 });
});

test('a client gets its packets of one turn into one frame, and survives bad replies', async () => {
  const config = await oneNode();
  const router = bare(Router);
  await router.bind(config.nodes.db.address);
  const { endpoint, seen } = await open(config, 'client');
  for (const item of [1, 2, 3]) {
    endpoint.send('db', [item]);
    await null;
  }
  const [id, frame] = await router.receive();
  expect(decodeFrame(frame)).toEqual([[1], [2], [3]]);
  for (const reply of [['text'], [frame, frame], [frame]]) await router.send([id, ...reply]);
  await eventually(() => seen).toEqual({ packets: [[1], [2], [3]], malformed: 2 });
});

test('a packet too large for a frame is dropped without harming the connection', async () => {
  const config = await oneNode();
  const { seen } = await open(config, 'db');
  const { endpoint } = await open(config, 'client');
  endpoint.send('db', ['x'.repeat(16 * MIB)]);
  endpoint.send('db', ['small']);
  await eventually(() => seen.packets).toEqual([['small']]);
});

test('100 packets of 1 MiB in one turn all arrive, both ways', async () => {
  const config = await oneNode();
  const value = 'x'.repeat(MIB);
  const numbers = [...Array(100).keys()];
  await open(config, 'db');
  const { endpoint, seen } = await open(config, 'client');
  for (const number of numbers) endpoint.send('db', [number, value]);
  await eventually(() => seen.packets.map(([number]) => number)).toEqual(numbers);
});

test('a peer that stops reading does not hold up another', async () => {
  const config = await oneNode();
  const db = await open(config, 'db');
  const stopped = bareClient(config, { routingId: 'stopped', receiveHighWaterMark: 1 });
  await stopped.send(encodePacket([]));
  await eventually(() => db.seen.packets).toHaveLength(1);
  for (let sent = 0; sent < 60; sent++) db.endpoint.send('stopped', ['x'.repeat(MIB)]);
  await expectEcho(config);
});

test('a client that restarts takes its id over from a connection that is still open', async () => {
  const config = await oneNode();
  const db = await open(config, 'db');
  await bareClient(config, { routingId: 'client' }).send(encodePacket([]));
  await eventually(() => db.seen.packets).toHaveLength(1);
  await expectEcho(config, 'client');
});

test('a packet waits for a node that is about to start', async () => {
  const config = await oneNode();
  const { endpoint, seen } = await open(config, 'client');
  endpoint.send('db', ['early']);
  await eventually(() => endpoint.diagnose('db')).toMatch(/nothing is listening at tcp:/);
  await open(config, 'db');
  await eventually(() => seen.packets).toEqual([['early']]);
  expect(endpoint.diagnose('db')).toBeUndefined();
});

test('a packet does not wait long for a node that is down', async () => {
  const config = await oneNode({ lease: 200 });
  const { endpoint } = await open(config, 'client');
  endpoint.send('db', ['stale']);
  // In steps, so that a stall of this process cannot pass for the time that the packet waited.
  for (let step = 0; step < 20; step++) await sleep(10);
  const { seen } = await open(config, 'db');
  await eventually(() => (endpoint.send('db', ['fresh']), seen.packets[0])).toEqual(['fresh']);
});

test('a node answers another over the connection that it came by', async () => {
  const config = await oneNode();
  const { nodes } = await oneNode();
  const unreachable = await oneNode();
  config.nodes.l1 = { address: unreachable.nodes.db.address, listen: nodes.db.address };
  await open(config, 'db');
  await expectEcho(config, 'l1');
});

test('the largest packets pass, between small ones', async () => {
  const config = await oneNode();
  await open(config, 'db');
  const { endpoint, seen } = await open(config, 'client');
  const lengths = [1, Math.ceil(5.4 * MIB), 2, 8 * MIB, 3, 8 * MIB, 4];
  for (const length of lengths) endpoint.send('db', ['x'.repeat(length)]);
  await eventually(() => seen.packets.map(([text]) => text.length)).toEqual(lengths);
  expect(seen.malformed).toBe(0);
});

test("ZeroMQ's own queues fill by bytes, not by frames", async () => {
  const config = await oneNode();
  const options = commonOptions(timingFor(config.lease));
  // It is not read, so what the sender gets rid of is in the two queues and the kernel's buffers.
  await bare(Router, options).bind(config.nodes.db.address);
  const dealer = bareClient(config, { ...options, linger: 0 });
  let takenBytes = 0;
  const offer = (frame) =>
    dealer.send(frame).then(
      () => ((takenBytes += frame.length), 'taken'),
      () => 'full',
    );
  const outbox = new Outbox(offer, { timing: timingFor(1000), framesOf });
  const packet = Buffer.alloc(5 * MIB);
  for (let count = 0; count < 24; count++) outbox.add(packet);
  await outbox.drain();
  expect(takenBytes / MIB).toBeGreaterThan(10);
  expect(takenBytes / MIB).toBeLessThanOrEqual(60);
});

test('a node that says nothing, behind a slow line, gets all of a long burst', async () => {
  const config = await oneNode({ lease: 1000 });
  const { seen } = await open(config, 'db', () => {});
  const slow = await oneNode({ lease: 1000 });
  const portOf = ({ nodes }) => Number(new URL(nodes.db.address).port);
  const proxy = createServer(async (near) => {
    const far = connect(portOf(config), '127.0.0.1').on('error', () => {});
    far.pipe(near.on('error', () => {}));
    near.on('data', (chunk) => {
      far.write(chunk);
      setTimeout(() => near.resume(), chunk.length / 1000);
      near.pause();
    });
    near.on('close', () => far.destroy());
  });
  await once(proxy.listen(portOf(slow), '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  const { endpoint } = await open(slow, 'client');
  endpoint.send('db', ['first']);
  await eventually(() => (endpoint.send('db', []), seen.packets.length)).toBeGreaterThan(0);
  for (let sent = 0; sent < 10; sent++) endpoint.send('db', [sent, 'x'.repeat(300_000)]);
  await eventually(() => seen.packets.filter((packet) => packet[1]).length).toBe(10);
});

test('a node that its parent dialled still goes up by a connection of its own', async () => {
  const config = await oneNode();
  const router = bare(Router);
  await router.bind(config.nodes.db.address);
  config.nodes.l1 = { parent: 'db', address: (await oneNode()).nodes.db.address };
  await open(config, 'l1', (endpoint, from) => endpoint.send(from, ['up']));
  const parent = bare(Dealer, { routingId: 'db' });
  parent.connect(config.nodes.l1.address);
  await parent.send(encodePacket(['down']));
  expect(decodeFrame((await router.receive())[1])).toEqual([['up']]);
});

test('a busy client still gets what a node sent just before it closed', async () => {
  const config = await oneNode();
  const router = bare(Router, { linger: 1000 });
  await router.bind(config.nodes.db.address);
  const { endpoint, seen } = await open(config, 'client');
  endpoint.send('db', ['last']);
  const [id, frame] = await router.receive();
  await router.send([id, frame]);
  router.close();
  // ZeroMQ's own threads meanwhile take in both the frame and the end of the connection.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  await eventually(() => seen.packets).toEqual([['last']]);
});
