import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Dealer, Router } from 'zeromq';
import { decodeFrame, encodePacket } from '../src/codec.ts';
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
