// Runs the built transport in workers that end badly. Arguments: the config, and how they end.
import { once } from 'node:events';
import { setTimeout } from 'node:timers';
import { isMainThread, Worker, workerData } from 'node:worker_threads';
import { zmq } from '../dist/index.js';

const [json, ending] = isMainThread ? process.argv.slice(2) : workerData;
const network = zmq().network(JSON.parse(json), 'join');
const open = (id, receive) => network.open(id, { receive, malformed() {} });

function fail() {
  throw new Error('the worker threw');
}

if (isMainThread) {
  const db = await open('db', (from, packet) => db.send(from, packet));
  for (let round = 0; round < 2; round++) {
    const worker = new Worker(new URL(import.meta.url), { workerData: [json, ending] });
    console.log(await once(worker, 'exit').then(String, (error) => error.message));
  }
  await db.close();
} else {
  const endings = {
    throw: () => setTimeout(fail),
    reject: () => void Promise.resolve().then(fail),
    exit: () => process.exit(7),
    'exit while closing': () => (void client.close(), setTimeout(() => process.exit(7), 5)),
  };
  const client = await open(network.uniqueId(), endings[ending]);
  client.send('db', ['hello']);
  // Frames that ZeroMQ still holds when the worker ends.
  for (let sent = 0; sent < 20; sent++) client.send('db', ['x'.repeat(1_000_000)]);
}
