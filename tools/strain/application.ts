// An application in a process of its own, so that the heap is its alone. It prints one number.
import { AsyncLocalStorage } from 'node:async_hooks';
import { connect, loadConfig, type Cache } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';
import { SHAPES } from './shapes.ts';

const [file = '', task = ''] = process.argv.slice(2);
const config = await loadConfig(file);
const open = (embed: boolean): Promise<Cache> =>
  connect(config, { plugins: [zmq()], embed, defaults: { timeout: '1 min' } });
const shape = SHAPES[task];
console.log(await (shape ? heapGrowth(shape) : burstAccepted()));

/** Fills an embedded cache twice over with values that are each read twice. */
async function heapGrowth(valueOf: (n: number) => unknown): Promise<number> {
  const writer = await open(false);
  const sizeOf = JSON.stringify(valueOf(0), (_, part) => (typeof part === 'bigint' ? 1e9 : part));
  const count = Math.ceil((1.2 * config.cache.maxBytes) / (sizeOf.length + 256));
  const keys = Array.from({ length: count }, (_, n) => `${task} ${n}`);
  const parts = Array.from({ length: Math.ceil(count / 64) }, (_, at) =>
    keys.slice(64 * at, 64 * at + 64),
  );
  let n = 0;
  for (const part of parts) await Promise.all(part.map((key) => writer.set(key, valueOf(n++))));
  await writer.close();

  const cache = await open(true);
  await cache.get('attached');
  // Each part is read for a request of its own, which the cache must not keep alive.
  const request = new AsyncLocalStorage<number[]>();
  const before = heapBytes();
  let most = 0;
  for (const [at, part] of parts.entries()) {
    for (let read = 0; read < 2; read++) {
      await request.run(Array(20_000).fill(0), () => cache.getMany(part));
    }
    if (at % Math.ceil(parts.length / 8) === 0 || at === parts.length - 1) {
      most = Math.max(most, heapBytes() - before);
    }
  }
  await cache.close();
  return most;
}

/** The bytes of the writes that were not refused. */
async function burstAccepted(): Promise<number> {
  const cache = await open(false);
  const value = 'x'.repeat(20_000);
  const writes = Array.from({ length: 30_000 }, (_, n) => cache.set(`burst ${n}`, value));
  const outcomes = await Promise.allSettled(writes);
  await cache.close();
  const failures = outcomes.flatMap((each) => (each.status === 'rejected' ? [each.reason] : []));
  for (const failure of failures) if (failure.code !== 'OVERLOADED') throw failure;
  return (outcomes.length - failures.length) * value.length;
}

function heapBytes(): number {
  if (!globalThis.gc) throw new Error('run this with --expose-gc');
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}
