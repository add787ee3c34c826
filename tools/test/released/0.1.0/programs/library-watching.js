import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

const tree = await startTree(parseConfig({}), { plugins: [memory()] });
const cache = await tree.connect();

await cache.set('mode', 'open');
const subscription = cache.watch('mode').subscribe({ next: console.log, error: console.error });
await cache.get('mode'); // the watch has printed: open
await cache.set('mode', 'closed'); // prints: closed

subscription.unsubscribe();
await tree.close();
