// Nothing here depends on the transport. The config file picks one of the plugins by name.
//
//     tsx main.ts CONFIG
import { loadConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';
import { zmq } from '@cachetree/transport-zmq';

const config = await loadConfig(process.argv[2] ?? 'cachetree.yaml');
const tree = await startTree(config, { plugins: [memory(), zmq()] });
const writer = await tree.connect<string>({ via: 'l2-1-1' });
const reader = await tree.connect<string>({ via: 'l2-2-1' });

await writer.set('greeting', 'hello');
console.log('with a token:', await reader.get('greeting', { after: writer.token() }));

await writer.set('greeting', 'good day', { critical: true });
console.log('after a critical write:', await reader.get('greeting'));

tree.crash('l1-2');
await writer.set('greeting', 'goodbye', { critical: true });
console.log("with the reader's L1 down:", await reader.get('greeting'));

await tree.close();
