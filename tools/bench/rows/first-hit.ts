import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { median } from '@cachetree/report/internal';
import type { Bench } from '../bench.ts';
import { adopt, kill } from '../processes/children.ts';
import { spread } from '../statistics.ts';

const PROGRAM = fileURLToPath(new URL('first-hit.js', import.meta.url));
const STARTS_PER_ROUND = 4;

export async function firstHit(bench: Bench): Promise<void> {
  const times = { cachetree: [] as number[], bentocache: [] as number[], nothing: [] as number[] };
  for (let start = -1; start < STARTS_PER_ROUND * bench.settings.rounds; start++) {
    for (const [name, own] of Object.entries(times)) {
      const tookMs = await msToFirstHit(name);
      if (start >= 0) own.push(tookMs);
    }
  }
  const rows = Object.entries(times).map(([name, own]) => [name, spread(own)]);
  bench.table('From a cold process to its first hit, in memory', ['It loads', 'ms'], rows);
  const ratio = median(times.cachetree) / median(times.bentocache);
  bench.ratio('Time to the first hit / bentocache', ratio, { atMost: 1 });
}

async function msToFirstHit(name: string): Promise<number> {
  const startedAt = performance.now();
  const child = spawn(process.execPath, [PROGRAM, name], { stdio: ['ignore', 'pipe', 'inherit'] });
  adopt(child);
  const [said] = await Promise.race([once(child.stdout, 'data'), once(child, 'close')]);
  const tookMs = performance.now() - startedAt;
  await kill(child);
  if (String(said) !== 'loaded\n') throw new Error(`${name} had no hit`);
  return tookMs;
}
