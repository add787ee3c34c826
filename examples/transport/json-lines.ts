// A whole transport: one JSON array a line, `[sender, packet]`, over plain TCP.
//
//     await startTree(parseConfig({ transport: 'json-lines' }), { plugins: [jsonLines] });
//
// It has no encryption and no limit on the length of a line, so it listens only on loopback.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { invalidConfig, systemClock } from '@cachetree/core';
import type { Config, Endpoint, Receiver, Transport } from '@cachetree/core';

const HOST = '127.0.0.1';
const MAX_QUEUED_BYTES = 64 * 1024 * 1024;
const LINGER_MS = 250;
const BEATS_PER_TERM = 4;

export const jsonLines: Transport = {
  kind: 'transport',
  name: 'json-lines',
  network: (config) => ({
    clock: systemClock,
    isNew: false,
    uniqueId: randomUUID,
    open: (id, receiver) => open(config, id, receiver),
  }),
};

async function open(config: Config, id: string, receiver: Receiver): Promise<Endpoint> {
  const ports = new Map(
    Object.entries(config.nodes).map(([node, { address }]) => [node, +new URL(address).port]),
  );
  const sockets = new Set<Socket>();
  /** One socket for each peer, which keeps its packets in order. */
  const routes = new Map<string, Socket>();
  let isOpen = true;

  function adopt(socket: Socket): Socket {
    sockets.add(socket.setNoDelay());
    // A connection can stay open and lead nowhere, so each end sends blank lines and expects them.
    let silentBeats = 0;
    const beat = setInterval(() => {
      if (++silentBeats > BEATS_PER_TERM) socket.destroy();
      else if (socket.writable) socket.write('\n');
    }, config.lease / BEATS_PER_TERM);
    let unfinished = '';
    socket.setEncoding('utf8').on('data', (text: string) => {
      silentBeats = 0;
      const lines = text.split('\n');
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? '';
      for (const line of lines) if (isOpen && line) receive(line, socket);
    });
    // Whatever a broken connection loses, the protocol notices and repairs.
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      clearInterval(beat);
      sockets.delete(socket);
      for (const [peer, route] of routes) if (route === socket) routes.delete(peer);
    });
    return socket;
  }

  function receive(line: string, socket: Socket): void {
    const message = parse(line);
    if (!Array.isArray(message) || typeof message[0] !== 'string') return receiver.malformed();
    if (!routes.get(message[0])?.writable) routes.set(message[0], socket);
    receiver.receive(message[0], message[1]);
  }

  const server = createServer(adopt);
  if (ports.has(id)) {
    await once(server.listen(ports.get(id), HOST), 'listening').catch((error: Error) => {
      throw invalidConfig(config, `nodes.${id}.address`, error.message);
    });
  }

  return {
    send(to, packet) {
      if (!isOpen) return;
      const port = ports.get(to);
      if (port && !routes.has(to)) routes.set(to, adopt(connect(port, HOST)));
      const socket = routes.get(to);
      if (socket && socket.writableLength < MAX_QUEUED_BYTES) {
        socket.write(`${JSON.stringify([id, packet])}\n`);
      }
    },
    async close() {
      isOpen = false;
      server.close();
      const giveUp = setTimeout(() => sockets.forEach((socket) => socket.destroy()), LINGER_MS);
      await Promise.allSettled([...sockets].map((socket) => once(socket.end(), 'close')));
      clearTimeout(giveUp);
    },
  };
}

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
