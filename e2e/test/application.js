// An application with an embedded L2, in a process of its own. It does as its parent says.
import { existsSync } from 'node:fs';
import { performance } from 'node:perf_hooks';
import { connect, parseConfig } from '@cachetree/core';
import { tcp } from '@cachetree/transport-tcp';
import { zmq } from '@cachetree/transport-zmq';

const { config, via } = JSON.parse(process.argv[2]);
const cache = await connect(parseConfig(config), { plugins: [zmq(), tcp()], embed: true, via });
const timeout = '1 min';

const commands = {
  async write(value, options) {
    await cache.set('k', value, { timeout, ...options });
    return cache.token();
  },

  /** Returns once the value is a hit, so that the next write has a copy to make stale. */
  async hold(value) {
    for (;;) {
      const entry = await cache.getEntry('k', { timeout });
      if (entry?.value === value && entry.source === 'l2') return;
      await new Promise(globalThis.setImmediate);
    }
  },

  async readThenHold(value, options) {
    const read = await cache.get('k', { timeout, ...options });
    await commands.hold(value);
    return read;
  },

  /** The event loop does not turn between the file's appearing and the read. */
  blockThenRead(file) {
    process.send('blocking');
    while (!existsSync(file)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    return cache.get('k', { timeout });
  },

  /** How long after now the last read began that still gave this value. */
  async servesForMs(value) {
    const start = performance.now();
    for (
      let servedAt = start;
      ;
      await new Promise((resolve) => globalThis.setTimeout(resolve, 1))
    ) {
      const askedAt = performance.now();
      const read = await cache.get('k', { timeout: 20 }).catch(() => undefined);
      if (read !== value) return servedAt - start;
      servedAt = askedAt;
    }
  },
};

process.on('message', async ([name, ...args]) =>
  process.send({ result: await commands[name](...args) }),
);
process.on('disconnect', () => void cache.close());
process.send({ result: 'ready' });
