import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { greeting, closeOnError, readGreeting } from '../src/greeting.ts';
import { openTcpEndpoint } from '../src/internal.ts';

export const [OLD, NEW] = ['o'.repeat(32), 'n'.repeat(32)];
const ANY_PORT = 'tcp://127.0.0.1:0';
/** No timeout passes in a test that does not shorten this. */
const TERM_MS = 60_000;

export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 2 });
export const portOf = (address) => Number(new URL(address).port);

export function scratchDir() {
  const dir = mkdtempSync(join(tmpdir(), 'cachetree-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

/** Opens an endpoint for the length of a test, and notes all that its receiver is told. */
export async function watched(opening, echoes = false) {
  const seen = { packets: [], malformed: 0, troubles: [], disconnected: [] };
  const endpoint = await opening({
    receive(from, packet) {
      seen.packets.push(packet);
      if (echoes) endpoint.send(from, packet);
    },
    malformed: () => seen.malformed++,
    trouble: (reason) => seen.troubles.push(reason),
    disconnected: (peer) => seen.disconnected.push(peer),
  });
  onTestFinished(() => endpoint.close());
  return Object.assign(seen, { endpoint, address: endpoint.boundAddress });
}

/** An echoing `db` on a free port. */
export function node({ termMs = TERM_MS, address = ANY_PORT, secrets = [], admit } = {}) {
  const options = { termMs, listen: { address, secrets, admit }, canDial: () => false };
  return watched((receiver) => openTcpEndpoint('db', receiver, options), true);
}

/** It has sent `['hello']` to `db`. */
export async function client(address, settings = {}) {
  const { name = 'client', termMs = TERM_MS, locate, ...rest } = settings;
  const options = { termMs, locate: locate ?? (async () => ({ address, secrets: [], ...rest })) };
  const seen = await watched((receiver) => openTcpEndpoint(name, receiver, options));
  seen.endpoint.send('db', ['hello']);
  return seen;
}

export async function expectEcho(address, settings) {
  const seen = await client(address, settings);
  await eventually(() => seen.packets).toEqual([['hello']]);
  return seen;
}

/** Sends until it is answered, since packets are lost while a connection is remade. */
export function reach({ endpoint, packets }, mark) {
  return eventually(() => (endpoint.send('db', [mark]), packets.flat())).toContain(mark);
}

export async function serve(handle, server = createServer(handle)) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(closeOnError(socket)));
  onTestFinished(() => void [server.close(), sockets.map((socket) => socket.destroy())]);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { address: `tcp://127.0.0.1:${server.address().port}`, sockets };
}

export async function bareSocket(address) {
  const socket = closeOnError(connect(portOf(address), '127.0.0.1'));
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  return socket;
}

/** A socket that has been welcomed, and reads nothing more until it is resumed. */
export async function greeted(address, id = 'bare') {
  const socket = await bareSocket(address);
  socket.write(greeting([id, null]));
  expect(await readGreeting(socket)).toEqual(['welcome', 'db']);
  return socket;
}

export const expectClosed = (socket) => eventually(() => socket.resume().closed).toBe(true);
