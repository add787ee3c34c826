import { parseConfig, startTree } from '@cachetree/core';
import { postgres } from '@cachetree/store-postgres';
import { memory } from '@cachetree/transport-memory';

const config = parseConfig({ store: process.env.STORE_URL });
const tree = await startTree(config, { plugins: [memory(), postgres()] });
await tree.close();
