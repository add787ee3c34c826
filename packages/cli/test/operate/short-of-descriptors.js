// A client that starts with few descriptors free. Arguments: how many, and options for `connect`.
import { closeSync, openSync } from 'node:fs';
import { connect, loadConfig } from '@cachetree/core';
import { zmq } from '@cachetree/transport-zmq';

const config = await loadConfig('cachetree.yaml');
const held = [];

function leaveFree(count) {
  try {
    for (;;) held.push(openSync('/dev/null', 'r'));
  } catch {
    held.splice(0, count).forEach((descriptor) => closeSync(descriptor));
  }
}

const results = [];
const open = [];
for (const free of process.argv.slice(2).map(Number)) {
  leaveFree(free);
  const cache = await connect(config, { plugins: [zmq()], embed: free % 2 === 0 });
  const failure = await cache.get('a', { timeout: 200 }).catch((error) => error.message);
  held.splice(0).forEach((descriptor) => closeSync(descriptor));
  results.push({ failure, value: await cache.get('a', { timeout: '100s' }) });
  open.push(cache);
}
await Promise.all(open.map((cache) => cache.close()));
console.log(JSON.stringify(results));
