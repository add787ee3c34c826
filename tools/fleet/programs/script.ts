// A script that never calls `close()`. It has nothing more to do once its input ends.
import { once } from 'node:events';
import { createCache } from 'cachetree';
import { KEYS } from './traffic.ts';

const cache = await createCache({ store: process.argv[2] });
await cache.getMany(KEYS);
console.log('holding');
await once(process.stdin.resume(), 'end');
