import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';

// Below every system's ephemeral range, so that no outgoing connection takes a port meanwhile.
const LOWEST_PORT = 10_000;
const PORTS_END = 32_768;
const ATTEMPTS = 100;

/**
 * The first of `count` consecutive loopback ports that were free just now. They are picked at
 * random, so that processes that look at the same moment rarely pick the same.
 */
export async function freePorts(count: number): Promise<number> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const first = randomInt(LOWEST_PORT, PORTS_END - count);
    let free = 0;
    while (free < count && (await isFree(first + free))) free++;
    if (free === count) return first;
  }
  throw new Error(`Found no ${count} consecutive free ports on 127.0.0.1`);
}

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once('error', () => resolve(false));
    server.listen({ port, host: '127.0.0.1', exclusive: true }, () => {
      server.close(() => resolve(true));
    });
  });
}
