import { parseConfig, startTree } from '@cachetree/core';
import { sqlite } from '@cachetree/store-sqlite';
import { memory } from '@cachetree/transport-memory';

const config = parseConfig({ store: 'sqlite:data/cachetree.db' });
const tree = await startTree(config, { plugins: [memory(), sqlite()] });
await tree.close();
