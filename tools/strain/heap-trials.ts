import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { Deployment } from '../durability/rigs.ts';
import { SHAPES } from './shapes.ts';
import { MIB, type Trial } from './trial.ts';

const APPLICATION = fileURLToPath(new URL('application.ts', import.meta.url));
const NODE_FLAGS = ['--import=tsx', '--expose-gc', '--max-old-space-size=512'];
const CACHE_BYTES = 16 * MIB;

export function heapTrials(): Trial[] {
  const fills = Object.keys(SHAPES).map((shape): Trial => {
    return {
      name: `heap: an embedded cache of 16 MiB, full of ${shape}`,
      async run(signal) {
        const value = (await runApplication(shape, signal)) / CACHE_BYTES;
        return [{ what: 'growth, in maxBytes', value, most: 1.5 }];
      },
    };
  });
  const burst: Trial = {
    name: 'heap: 30000 unawaited writes of 20 kB, with a heap of 512 MB',
    async run(signal) {
      return [
        { what: 'MiB taken', value: (await runApplication('burst', signal)) / MIB, most: 64 },
      ];
    },
  };
  return [...fills, burst];
}

async function runApplication(task: string, signal: AbortSignal): Promise<number> {
  const cache = { maxBytes: CACHE_BYTES, maxEntries: 1_000_000 };
  const shape = { l1: 1, l2PerL1: 0 };
  const site = await Deployment.create({ store: 'memory', lease: '10s', shape, cache });
  try {
    await site.serveAll('db', 'l1-1');
    const args = [...NODE_FLAGS, APPLICATION, join(site.folder, 'cachetree.yaml'), task];
    return Number((await promisify(execFile)(process.execPath, args, { signal })).stdout);
  } finally {
    await site.destroy();
  }
}
