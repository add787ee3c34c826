// A process that opens the store at the URL that it is given.
import { parseConfig } from '@cachetree/core';
import { postgres } from '../src/index.ts';

await postgres().open(parseConfig({ store: process.argv[2], lease: '1 min' }));
