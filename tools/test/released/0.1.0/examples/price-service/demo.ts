// Starts a tree and two instances of the service. Changes a price at one, and reads it at the other.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { loadConfig, startTree } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';

const ROUNDS = 50;
const configFile = process.argv[2] ?? fileURLToPath(new URL('cachetree.yaml', import.meta.url));
const tree = await startTree(await loadConfig(configFile), { plugins: [zmq()] });

const services = [1, 2].map(() =>
  fork(new URL('service.ts', import.meta.url), [configFile], {
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  }),
);
const exits = services.map((service) => once(service, 'exit'));
try {
  const [a, b] = await Promise.all(
    services.map(async ({ stdout }) => String(await once(stdout as Readable, 'data')).trim()),
  );
  let stale = 0;
  let hits = 0;
  for (let price = 1; price <= ROUNDS; price++) {
    await call('PUT', `${a}/tea?price=${price}`);
    const read = await call('GET', `${b}/tea`);
    if (read.price !== price) stale++;
    if (read.source === 'l2') hits++;
  }
  console.log(`${ROUNDS} prices set at ${a} and read at ${b}`);
  console.log(`${hits} reads came from the reader's own memory, and ${stale} were stale`);
} finally {
  for (const service of services) service.kill();
  await Promise.all(exits);
  await tree.close();
}

async function call(method: string, url: string): Promise<{ price?: number; source?: string }> {
  const response = await fetch(url, { method });
  if (!response.ok) throw new Error(`${method} ${url}: ${await response.text()}`);
  return (await response.json()) as { price?: number; source?: string };
}
