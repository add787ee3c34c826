// One node of `run --processes`. It is served like any other: its faults come only as signals.
import { setTimeout as sleep } from 'node:timers/promises';
import { CachetreeError, parseConfig } from '@cachetree/core';
import { EventBus, serveNode } from '@cachetree/core/internal';
import { delayed } from '@cachetree/transport-memory';
import { tuneV8ForServing } from '../../operate/node/tuning.ts';
import { pluginsFor } from '../../plugins/plugins.ts';
import type { Orders, Word } from './child-protocol.ts';
import { journalWriter } from './journal.ts';

const MEMORY_EVERY_MS = 1000;
/** A database server takes a moment to notice that the store's last owner was killed. */
const STORE_ATTEMPTS = 40;
const STORE_RETRY_MS = 250;

function die(): void {
  process.kill(process.pid, 'SIGKILL');
}

function tell(word: Word): void {
  process.send?.(word, (error: Error | null) => error && die());
}

async function serve(orders: Orders): Promise<Word> {
  const { file, seed, id, journal, logsMessages } = orders;
  const config = parseConfig(orders.config, { file });
  const plugins = (await pluginsFor(config, orders, { needsStore: !config.nodes[id]?.parent })).map(
    (plugin) => (plugin.kind === 'transport' ? delayed(plugin, seed) : plugin),
  );
  const bus = new EventBus();
  (logsMessages ? bus.events$ : bus.notices$.asObservable()).subscribe(journalWriter(journal));
  for (let attempt = 1; ; attempt++) {
    try {
      await serveNode(config, id, { plugins, bus });
      return { type: 'ready' };
    } catch (error) {
      if (!(error instanceof CachetreeError)) throw error;
      const { code, message } = error;
      if (code !== 'UNAVAILABLE' || attempt === STORE_ATTEMPTS) {
        return { type: 'refused', code, message };
      }
      await sleep(STORE_RETRY_MS);
    }
  }
}

tuneV8ForServing();
process.once('disconnect', die);
process.once('message', (orders: Orders) => void serve(orders).then(tell));
setInterval(
  () => tell({ type: 'memory', residentBytes: process.memoryUsage.rss() }),
  MEMORY_EVERY_MS,
);
