import { parseConfig, startTree } from '@cachetree/core';
import { memory } from '@cachetree/transport-memory';

const tree = await startTree(parseConfig({ transport: 'memory' }), { plugins: [memory()] });
await tree.close();
