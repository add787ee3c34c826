import type { Config } from '@cachetree/core';
import { median } from '@cachetree/report/internal';
import type { Bench } from '../bench.ts';
import { kill, residentMib } from '../processes/children.ts';
import { REDIS_VERSION, serve, startRedis, startServedTree } from '../servers.ts';
import { spread } from '../statistics.ts';
import { Worker } from '../worker.ts';

const ENTRIES = 1_000_000;
const L2 = 'l2-1-1';
const MIB = 2 ** 20;

/** The resident size of a server process straight after filling it, with no forced collection. */
export async function memory(bench: Bench): Promise<void> {
  const cache = { maxEntries: ENTRIES, maxBytes: 1024 * MIB };
  const { config, processes } = await startServedTree({ l1: 1, l2PerL1: 1, durable: false, cache });
  await (await Worker.open({ kind: 'cachetree', config })).ask('writeAll', ENTRIES);
  await Promise.all([...processes].flatMap(([id, child]) => (id === L2 ? kill(child) : [])));

  const measure = async (fill: () => Promise<number>): Promise<number[]> => {
    const sizes: number[] = [];
    while (sizes.length < bench.settings.rounds) sizes.push(await fill());
    return sizes;
  };
  const limitedTo = (mib: number): Config => ({
    ...config,
    cache: { ...cache, maxBytes: mib * MIB },
  });
  const whole = await measure(() => fillL2(config));
  const tiny = await measure(() => fillL2(limitedTo(1)));
  const bounded = await measure(() => fillL2(limitedTo(65)));
  const redis = REDIS_VERSION ? await measure(fillRedis) : undefined;

  bench.table(
    'Memory after a million entries',
    ['Process', 'Resident MiB'],
    [
      ['cachetree L2, holding all', spread(whole)],
      ['cachetree L2, `maxBytes: 65mb`', spread(bounded)],
      ['cachetree L2, `maxBytes: 1mb`', spread(tiny)],
      ...(redis ? [['Redis', spread(redis)]] : []),
    ],
  );
  const name = 'Memory for a million entries / Redis';
  if (redis) bench.ratio(name, median(whole) / median(redis), { atMost: 1.5 });
  else bench.leaveOut(name);
  bench.ratio('Resident growth / growth of `maxBytes`', (median(bounded) - median(tiny)) / 64);
}

async function fillL2(config: Config): Promise<number> {
  const server = await serve(config, L2);
  const reader = await Worker.open({ kind: 'cachetree', config, via: L2 });
  await reader.ask('readAll', ENTRIES);
  const size = residentMib(server);
  await Promise.all([reader.stop(), kill(server)]);
  return size;
}

async function fillRedis(): Promise<number> {
  const { port, process: server } = await startRedis({ durable: false });
  const writer = await Worker.open({ kind: 'redis', port });
  await writer.ask('writeAll', ENTRIES);
  const size = residentMib(server);
  await Promise.all([writer.stop(), kill(server)]);
  return size;
}
