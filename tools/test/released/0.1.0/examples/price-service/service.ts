// GET /ITEM answers from memory. PUT /ITEM?price=N changes the price for every instance.
//
//     tsx service.ts CONFIG [PORT]
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { CachetreeError, connect, loadConfig } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';

const [configFile = 'cachetree.yaml', port = '0'] = process.argv.slice(2);
const config = await loadConfig(configFile);
const prices = await connect<number>(config, { plugins: [zmq()], embed: true });

async function answer({ method, url = '/' }: IncomingMessage): Promise<[number, unknown]> {
  const { pathname: item, searchParams } = new URL(url, 'http://localhost');
  if (method === 'GET') {
    const entry = await prices.getEntry(item);
    return entry ? [200, { price: entry.value, source: entry.source }] : [404, 'no such item'];
  }
  if (method !== 'PUT') return [405, 'use GET or PUT'];
  const price = Number(searchParams.get('price') || NaN);
  if (!Number.isFinite(price)) return [400, 'expected ?price=NUMBER'];
  // Once this resolves, no instance can answer with the old price.
  return [200, await prices.set(item, price, { critical: true })];
}

function explain(error: Error): [number, unknown] {
  const isOurs = error instanceof CachetreeError && error.code !== 'INVALID_KEY';
  return [isOurs ? 503 : 400, error.message];
}

const server = createServer(async (request, response) => {
  const [status, body] = await answer(request).catch(explain);
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
});
server.listen(Number(port), '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
});

// Closing releases the lease, so that critical writes elsewhere need not wait for it to run out.
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => server.close(() => void prices.close()));
}
